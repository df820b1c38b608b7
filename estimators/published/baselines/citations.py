"""Where the baselines come from. A method with two lines cites its origin, then the form used."""

from ..saddles.method import Saddles
from ..two_stage import TwoStage

EDEN = Saddles.citation
FOREST_FIRE = f"J. Leskovec and C. Faloutsos. Sampling from large graphs. KDD 2006.\n{EDEN}"
FRONTIER = (
    "B. Ribeiro and D. Towsley. Estimating and sampling graphs with multidimensional random "
    "walks. 2010."
)
ZHANG = (
    "Y. Zhang, E. D. Kolaczyk and B. D. Spencer. Estimating network degree distributions under "
    "sampling: an inverse problem, with applications to monitoring social media networks. The "
    f"Annals of Applied Statistics 9(1), 2015.\n{EDEN}"
)
WALK_TOP = (
    "K. Avrachenkov, N. Litvak, M. Sokol and D. Towsley. Quick detection of nodes with large "
    f"degrees. WAW 2012.\n{TwoStage.citation}"
)
KUMAR = (
    "R. Kumar, K. Lang, C. Marlow and A. Tomkins. Efficient discovery of authoritative "
    f"resources. ICDE 2008.\n{TwoStage.citation}"
)
BRAUTBAR = (
    "M. Brautbar and M. Kearns. Local algorithms for finding interesting individuals in large "
    f"networks. ICS 2010.\n{TwoStage.citation}"
)

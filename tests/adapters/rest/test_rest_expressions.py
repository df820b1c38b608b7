import pytest

from netcensus import InputError, Job


def job(items):
    accounts = {"path": "/users/{id}", "items": items, "id": "id", "in_degree": "n"}
    source = {"adapter": "rest", "base_url": "http://127.0.0.1", "kind": "directed"}
    return {
        "source": source | {"sample": {"id_range": [0, 9]}, "endpoints": {"accounts": accounts}}
    }


@pytest.mark.parametrize("items", ["|".join(["[@,@]"] * 40), "|".join(["a"] * 300)], ids=len)
def test_an_expression_that_could_exhaust_memory_or_the_stack_is_refused(items):
    with pytest.raises(InputError, match=r"items.*too large an expression"):
        Job.load(job(items))


def test_an_ordinary_one_that_builds_lists_is_not():
    items = "[data, includes.users][] | [].{id: id, n: counts.followers}"
    assert Job.load(job(items)).source.endpoints.accounts.items == items

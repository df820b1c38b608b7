"""What VK's error codes mean. They arrive inside an HTTP 200."""

from typing import Any, NamedTuple

from ...web.verdict import Action, Verdict

TOO_FAST = 6
FLOOD = 9
OVERSIZED = 13
METHOD_QUOTA = 29

_NO_PERMISSION = 7
_DENIED = 15
_CHALLENGES = (14, 17, 24, 25, 41, 3300, 3301, 3302, 3303, 3304, 11500)
_REJECTIONS = (3, 4, 8, 12, 16, 23, 33, 34, 35, 100, 150, 9999)
# The codes that may be about one account or about the token, with the other reading of each.
_AMBIGUOUS = {
    _NO_PERMISSION: Action.HIDDEN,
    100: Action.FAILED,
    **dict.fromkeys((_DENIED, 37, 104, 200, 201, 3610), Action.DISABLE),
}
_TOKEN_SUBCODES = (1133, 1134)  # with these, a denial is about the token and not the account
_WRONG_TOKEN = "use a token of your own registered app, of a type that may call this method"
_MEANINGS = {
    code: (action, advice)
    for codes, action, advice in (
        ((1, 10, 32, 36, 43), Action.RETRY, "VK failed to answer"),
        ((OVERSIZED,), Action.RETRY, "the reply may be too large"),
        ((TOO_FAST,), Action.WAIT, "too many calls a second; lower source.rate"),
        ((FLOOD,), Action.WAIT, "flood control, which can last hours; try again later"),
        ((METHOD_QUOTA,), Action.WAIT, "the method's quota is used up"),
        (
            (5, 1114, 1116, 1117, 3609),
            Action.REFRESH,
            "the token is invalid or has expired; replace it",
        ),
        ((2, 11, 38, 101), Action.DISABLE, "the token's app is off or unknown; check its settings"),
        ((_NO_PERMISSION, 20, 21, 27, 28, 1051), Action.DISABLE, _WRONG_TOKEN),
        ((42, 1118), Action.DISABLE, "the token may not be used from this IP address"),
        (_CHALLENGES, Action.DISABLE, "VK demands a captcha or a validation; sign in to pass it"),
        ((_DENIED, 30, 200, 201, 203, 260), Action.HIDDEN, "access is denied"),
        ((18, 37, 39, 40, 104, 113, 125, 3610), Action.ABSENT, "no such account"),
        (_REJECTIONS, Action.STOP, "VK rejects the request; its API may have changed"),
    )
    for code in codes
}


class Failure(NamedTuple):
    code: int | None
    action: Action
    reason: str
    otherwise: Action | None = None

    def verdict(self) -> Verdict[Any]:
        return Verdict(self.action, self.reason, otherwise=self.otherwise)


def classify(error: Any) -> Failure:
    code = error.get("error_code") if isinstance(error, dict) else None
    if type(code) is not int:
        return Failure(None, Action.RETRY, "a call failed without an error code")
    if code not in _MEANINGS:
        return Failure(code, Action.DISABLE, f"VK error {code}", Action.FAILED)
    if code == _DENIED and error.get("error_subcode") in _TOKEN_SUBCODES:
        return Failure(code, Action.DISABLE, f"VK error {code}: {_WRONG_TOKEN}")
    action, advice = _MEANINGS[code]
    return Failure(code, action, f"VK error {code}: {advice}", _AMBIGUOUS.get(code))


def drop_echoes(body: Any) -> None:
    """Remove `request_params` in place, since a failed reply's body is quoted in messages."""
    if isinstance(body, dict):
        inner = body.get("execute_errors")
        for error in (body, body.get("error"), *(inner if isinstance(inner, list) else ())):
            if isinstance(error, dict):
                error.pop("request_params", None)

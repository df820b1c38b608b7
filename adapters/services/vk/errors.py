"""What VK's error codes mean. They arrive inside an HTTP 200."""

from typing import Any, NamedTuple

from ...web.verdict import Action

TOO_FAST = 6
FLOOD = 9
OVERSIZED = 13
METHOD_QUOTA = 29

_DENIED = 15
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
        ((5, 1117), Action.REFRESH, "the token is invalid or has expired; replace it"),
        ((2,), Action.DISABLE, "the app is switched off; enable it in its settings"),
        ((7, 27, 28), Action.DISABLE, _WRONG_TOKEN),
        ((42,), Action.DISABLE, "the token may not be used from this IP address"),
        ((14, 17), Action.DISABLE, "VK demands a captcha or a validation; sign in to pass it"),
        ((_DENIED, 30, 203, 260), Action.HIDDEN, "access is denied"),
        ((18, 39, 40, 113, 125), Action.ABSENT, "no such account"),
        ((3, 8, 12, 23, 100), Action.STOP, "VK rejects the request; its API may have changed"),
    )
    for code in codes
}


class Failure(NamedTuple):
    code: int | None
    action: Action
    reason: str


def classify(error: Any) -> Failure:
    """An unknown code stops the crawl: a guess could pass a quota off as a private account."""
    code = error.get("error_code") if isinstance(error, dict) else None
    if type(code) is not int:
        return Failure(None, Action.RETRY, "a call failed without an error code")
    action, advice = _MEANINGS.get(code, (Action.STOP, "its meaning is unknown"))
    if code == _DENIED and error.get("error_subcode") in _TOKEN_SUBCODES:
        action, advice = Action.DISABLE, _WRONG_TOKEN
    return Failure(code, action, f"VK error {code}: {advice}")


def drop_echoes(body: Any) -> None:
    """Remove `request_params` in place, since a failed reply's body is quoted in messages."""
    if isinstance(body, dict):
        inner = body.get("execute_errors")
        for error in (body, body.get("error"), *(inner if isinstance(inner, list) else ())):
            if isinstance(error, dict):
                error.pop("request_params", None)

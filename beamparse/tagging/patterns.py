"""Tokens that are the same in every language, and that a treebank shows too few of."""

from beamparse.trees.normalisation import EMOJI, compiled

_TOP_LEVEL_DOMAINS = (
    "com|org|net|edu|gov|mil|info|io|dev|app|eu|uk|de|fr|nl|ru|cn|jp|ca|au|ch|cz|hu"
)
# Text in a script without spaces may follow an address at once.
_UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}"
_NAME = rf"[\w--[{_UNSPACED}]]"
_INSIDE = rf"""[^\s"<>()\[\]{{}}|`\p{{Extended_Pictographic}}\u3001\u3002{_UNSPACED}]"""
# Brackets belong to an address only in pairs, and the sentence's own punctuation never ends one.
_TAIL = rf"(?:{_INSIDE}|\({_INSIDE}*+\))+(?<![.,;:!?'*_])"
_ADDRESS = "|".join(
    [
        rf"(?:[a-zA-Z][a-zA-Z0-9+]{{1,15}}://|(?i:www\d?\.|mailto:|doi:(?=10)|urn:)){_TAIL}",
        rf"10\.\d{{4,9}}/{_TAIL}",
        rf"{_NAME}[{_NAME}.+'\-]{{0,63}}@[{_NAME}\-]++(?:\.[{_NAME}\-]++)+",
        rf"(?:[a-zA-Z0-9\-]{{1,63}}\.){{1,8}}(?:(?:{_TOP_LEVEL_DOMAINS})\b(?::\d+)?(?:/(?:{_TAIL})?)?"
        rf"|[a-z]{{2,6}}/(?<=[a-z]{{3}}\.\w+/){_TAIL})",
        rf"(?:\d{{1,3}}\.){{3}}\d{{1,3}}(?::\d+)?(?:/{_TAIL})?(?!\.?\d)",
        rf"(?:[A-Za-z]:[\\/]|\\\\|(?<![.)])\.{{1,2}}/|~/|(?<![)<])/[{_NAME}.\-]++/){_TAIL}",
        rf"(?:[{_NAME}.\-]{{1,63}}[/\\]){{1,20}}[{_NAME}\-]++(?:\.[a-z][a-z0-9]{{0,4}})+\b",
    ]
)
_HANDLE = rf"[@#]\p{{L}}(?<![{_UNSPACED}]){_NAME}+(?:-{_NAME}+)*"
# Penn's brackets, tags and entities of HTML, and the names of emoji in chat.
_MARKUP = (
    r"-[LR][RSC]B-|</?[a-z][a-z0-9]{0,10}/?>|&(?:[a-z]{2,8}|#\d{2,6});"
    r"|(?<![\w:]):[a-z+][a-z0-9_]+:(?!\w)"
)
# Addresses take long to compile and to search for, so they are left out where none can be.
_ANY_BUT_ADDRESS = rf"(?<!\w){_HANDLE}|{_MARKUP}|{EMOJI}"
_ANY = rf"(?<!{_NAME})(?P<address>{_ADDRESS})|{_ANY_BUT_ADDRESS}"


def _may_hold_address(text: str) -> bool:
    return (
        "/" in text or "@" in text or "\\" in text or "." in text.strip(".\"')") or ":" in text[:-1]
    )


def is_address(form: str) -> bool:
    """Tell whether a form is a URL, a mail address or a path."""
    found = _may_hold_address(form) and compiled(_ANY).fullmatch(form)
    return bool(found and found["address"])


def whole_tokens(chunk: str) -> list[tuple[int, int]]:
    """List the spans of addresses, handles, hashtags, markup and emoji in a chunk."""
    if _may_hold_address(chunk):
        pattern = _ANY
    elif "#" in chunk or ">" in chunk or "&" in chunk or "B-" in chunk or not chunk.isascii():
        pattern = _ANY_BUT_ADDRESS
    else:
        return []
    return [each.span() for each in compiled(pattern).finditer(chunk)]

"""True and false, as spreadsheets and people write them in different languages."""

from islands.tables.spreadsheet import CODE_PAGES, loosely
from islands.tables.user_files import is_legacy

# A spreadsheet saves TRUE and FALSE to CSV in its own language.
_TRUE = """
    true wahr vrai verdadero vero verdadeiro waar sant sann sand tosi prawda pravda igaz doğru
    dogru adevărat истина істина αληθες αληθές cert verdader egia tõene patiess tiesa benar
    yes ja oui sí si sì sim tak ano áno igen evet kyllä da да так ναι 是 はい 예 ☑ ✓ ✔
"""
_FALSE = """
    false falsch faux falso onwaar falskt usann falsk epätosi fałsz nepravda hamis yanlış yanliş
    yanlis fals ложь хибність ψευδες ψευδές gezurra väär aplams klaidinga salah
    no nein non não nao nee nej nei ei nie ne nem hayır hayir nu нет ні не όχι 否 いいえ 아니요 ☐
"""
_WORDS = dict.fromkeys(map(loosely, _TRUE.split()), True)
_WORDS |= dict.fromkeys(map(loosely, _FALSE.split()), False)


def truth_in(cell: str) -> bool | None:
    """None for any other word."""
    texts = [cell]
    if is_legacy(cell):
        data = cell.encode(errors="surrogateescape")
        texts = [data.decode(page, "replace") for page in CODE_PAGES]
    found = {_WORDS[word] for word in map(loosely, texts) if word in _WORDS}
    return found.pop() if len(found) == 1 else None

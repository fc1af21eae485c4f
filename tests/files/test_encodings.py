import sys

import pytest

from chatweb.files.decoding import decode


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("蕨类植物喜欢阴凉。", "gbk"),
        ("运费是多少？", "gbk"),
        ("商品,价格\n苹果,5", "gbk"),
        ("運費是多少？", "big5"),
        ("退貨政策", "big5"),
        ("送料はいくらですか", "cp932"),
        ("シダの育て方", "cp932"),
        ("送料はいくらですか", "euc_jp"),
        ("배송비는 얼마인가요?", "euc_kr"),
        ("Сколько стоит доставка?", "cp1251"),
        ("Сколько стоит доставка?", "koi8_r"),
        ("Скільки коштує доставка?", "cp1251"),
        ("Πόσο κοστίζει η αποστολή;", "cp1253"),
        ("כמה עולה המשלוח?", "cp1255"),
        ("كم تكلفة الشحن؟", "cp1256"),
        ("Été à Évian, «Überöl» für Äpfel", "cp1252"),
        ("ÉTÉS", "cp1252"),
    ],
)
def test_one_line_is_enough(text, encoding):
    assert decode(text.encode(encoding), "") == text


def test_the_visitors_language_settles_a_word():
    assert decode("Ναι".encode("cp1253"), "el") == "Ναι"


def test_longer_text_is_read_without_the_files_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "chardet", None)
    text = "Папоротники любят тень и влажную почву, поливайте их часто."
    assert decode(text.encode("cp1251"), "") == text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("pytanie;odpowiedź\nIle kosztuje wysyłka?;Dostawa kosztuje 15 zł.", "cp1250"),
        ("Czy mogę zwrócić towar?,Tak w ciągu 14 dni.", "cp1250"),
        ("Ile kosztuje dostawa?,15 zł", "cp1250"),
        ("otázka;odpověď\nKolik stojí doprava?;Doprava stojí 99 Kč.", "cp1250"),
        ("Kolik stojí doprava?;99 Kč", "cp1250"),
        ("Máte otevřeno v neděli?;Ne.", "cp1250"),
        ("Mennyi a szállítási idő?;Két nap.", "cp1250"),
        ("Cât costă livrarea?;Este gratuită şi rapidă.", "cp1250"),
        ("soru,cevap\nKargo ücreti ne kadar?,Kargo 30 TL'dir. İade ücretsiz yapılır.", "cp1254"),
        ("Nasıl iade ederim?,Kargo ile.", "cp1254"),
        ("Siparişim nerede?,Yolda.", "cp1254"),
        ("How much?,£5 per m³ or ½ price¹", "cp1252"),
        ("Who runs the shop?,Søren from Málaga makes the crème brûlée.", "cp1252"),
        ("Who runs the shop?,Søren and Irène from Málaga.", "cp1252"),
        ("¿Cuánto cuesta el envío?;¡Nada, señor! 1ª planta", "cp1252"),
        ("Où est ma commande?;Très près, ma sœur l’a reçue.", "cp1252"),
        ("Quanto è?;È gratis, così può più.", "cp1252"),
        ("Hvor er min ordre?;Den er på vej, før søndag.", "cp1252"),
        ("Não há devolução?;Você põe à porta.", "cp1252"),
        ("Hvað kostar það?;Það er ókeypis í dag.", "cp1252"),
    ],
)
@pytest.mark.parametrize("language", ["", "en"])
def test_a_latin_code_page_is_found_by_its_letters(text, encoding, language):
    assert decode(text.encode(encoding), language) == text

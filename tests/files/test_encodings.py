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

from chatweb.files.reading import read_file


def test_an_uploaded_file_loses_its_navigation_box():
    source = b"""<html><div class="navheader"><table><tr><th>Chapter 2</th></tr></table></div>
        <h1>Ferns</h1><p>See <a href="care.html">care</a>.</p>"""
    file = read_file(source, "ferns.html", ["Document"], 1000)
    assert file.data.decode() == "# Ferns\n\nSee [care](care.html)."

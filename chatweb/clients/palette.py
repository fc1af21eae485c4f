"""Readable shades for any colour that an owner picks (WCAG 2.2 contrast)."""

from chatweb.events.appearance import Palette

Rgb = tuple[int, ...]

WHITE, BLACK = (255, 255, 255), (0, 0, 0)
# The least favourable surface of each theme in the widget's styles.
LIGHT_SURFACE, DARK_SURFACE = (232, 233, 237), (54, 56, 64)
MIN_CONTRAST = 4.5


def palette(color: str) -> Palette:
    digits = color[1:] if len(color) == 7 else "".join(digit * 2 for digit in color[1:])
    accent = tuple(bytes.fromhex(digits))
    return Palette(
        _hex(accent),
        _hex(WHITE if contrast(accent, WHITE) >= MIN_CONTRAST else BLACK),
        _hex(_readable(accent, LIGHT_SURFACE, BLACK)),
        _hex(_readable(accent, DARK_SURFACE, WHITE)),
    )


def contrast(one: Rgb, other: Rgb) -> float:
    darker, lighter = sorted((_luminance(one), _luminance(other)))
    return (lighter + 0.05) / (darker + 0.05)


def _readable(color: Rgb, surface: Rgb, towards: Rgb) -> Rgb:
    shades = (
        tuple(round(a + (b - a) * step / 20) for a, b in zip(color, towards, strict=True))
        for step in range(21)
    )
    return next(shade for shade in shades if contrast(shade, surface) >= MIN_CONTRAST)


def _luminance(color: Rgb) -> float:
    red, green, blue = (
        c / 255 / 12.92 if c <= 10 else float(((c / 255 + 0.055) / 1.055) ** 2.4) for c in color
    )
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue


def _hex(color: Rgb) -> str:
    return f"#{bytes(color).hex()}"

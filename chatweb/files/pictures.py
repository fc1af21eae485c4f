"""Re-encodes a picture: upright, no larger than models use, and without its metadata."""

import io

from PIL import Image, ImageOps, UnidentifiedImageError

from .types import FileProblem, ReadFile

MAX_SIDE = 2048
# Sharp at the size that the widget shows it, on a phone's dense screen.
LOGO_SIZE = (640, 192)
FORMATS = ["JPEG", "PNG", "WEBP", "GIF", "BMP", "TIFF", "AVIF"]


def normalise(data: bytes) -> ReadFile:
    picture = _open(data)
    is_photo = picture.format not in ("PNG", "GIF") and not picture.has_transparency_data
    picture.thumbnail((MAX_SIDE, MAX_SIDE))
    upright = ImageOps.exif_transpose(picture).convert("RGB" if is_photo else "RGBA")
    upright.info.clear()
    file = io.BytesIO()
    upright.save(file, "JPEG" if is_photo else "PNG", quality=88)
    return ReadFile("Image", "image/jpeg" if is_photo else "image/png", file.getvalue())


def as_logo(data: bytes) -> ReadFile:
    picture = ImageOps.exif_transpose(_open(data)).convert("RGBA")
    picture.thumbnail(LOGO_SIZE)
    picture.info.clear()
    file = io.BytesIO()
    picture.save(file, "WEBP", quality=90)
    return ReadFile("Image", "image/webp", file.getvalue())


def _open(data: bytes) -> Image.Image:
    try:
        return Image.open(io.BytesIO(data), formats=FORMATS)
    except Image.DecompressionBombError:
        raise FileProblem("too_large", "The picture has too many pixels.") from None
    except UnidentifiedImageError:
        raise FileProblem("type", f"Pictures must be whole {', '.join(FORMATS)} files.") from None

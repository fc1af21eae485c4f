"""Re-encodes a picture: upright, no larger than models use, and without its metadata."""

import io

from PIL import Image, ImageOps, UnidentifiedImageError

from .types import FileProblem, ReadFile

MAX_SIDE = 2048
FORMATS = ["JPEG", "PNG", "WEBP", "GIF", "BMP", "TIFF", "AVIF"]


def normalise(data: bytes) -> ReadFile:
    try:
        picture = Image.open(io.BytesIO(data), formats=FORMATS)
    except Image.DecompressionBombError:
        raise FileProblem("too_large", "The picture has too many pixels.") from None
    except UnidentifiedImageError:
        raise FileProblem("type", f"Pictures must be whole {', '.join(FORMATS)} files.") from None
    is_photo = picture.format not in ("PNG", "GIF") and not picture.has_transparency_data
    picture.thumbnail((MAX_SIDE, MAX_SIDE))
    upright = ImageOps.exif_transpose(picture).convert("RGB" if is_photo else "RGBA")
    upright.info.clear()
    file = io.BytesIO()
    upright.save(file, "JPEG" if is_photo else "PNG", quality=88)
    return ReadFile("Image", "image/jpeg" if is_photo else "image/png", file.getvalue())

"""Training views: squares of the photos, as other cameras might have seen them."""

import io
import math
from random import Random

import numpy as np
from PIL import Image, ImageEnhance, ImageFilter, ImageOps

from crowd.nobody import draw_fence, picture_of_nobody
from crowd.photos import NO_HEADS, Heads, Photo

View = tuple[Image.Image, Heads]

VIEW_SIDE = 320
# The long side at which a frame is counted: libs/models/src/crowd/density.ts has the same.
LONG_SIDE = 560
# Heads in a fuller photo are too small to see at that size, so it is magnified until a frame holds this many.
MOST_PEOPLE = 450


def log_uniform(random: Random, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def square_of(photo: Photo, random: Random) -> View:
    picture = photo.open()
    is_close_up = random.random() < 0.12
    zoom = log_uniform(random, 1.5, 5) if is_close_up else log_uniform(random, 0.85, 1.5)
    zoom *= math.sqrt(max(1, len(photo.heads) / MOST_PEOPLE))
    side, stretch = VIEW_SIDE * max(picture.size) / LONG_SIDE / zoom, log_uniform(random, 0.87, 1.15)
    size = np.array([side * stretch, side / stretch])
    size *= min(1, *(0.999 * np.array(picture.size) / size))
    # Drawn past the edges and pulled back, or the far people at the top would seldom be seen.
    corner = np.array([random.uniform(-0.2, 1.2), random.uniform(-0.3, 1.2)]).clip(0, 0.999)
    corner *= picture.size - size
    (left, top), (right, bottom) = corner, corner + size
    square = picture.resize((VIEW_SIDE, VIEW_SIDE), Image.Resampling.BICUBIC, (left, top, right, bottom))
    heads = ((photo.heads - corner) * VIEW_SIDE / size).astype(np.float32)
    heads = heads[((heads >= 0) & (heads < VIEW_SIDE)).all(axis=1)]
    if random.random() < 0.5:
        square, heads[:, 0] = ImageOps.mirror(square), VIEW_SIDE - heads[:, 0]
    return square, heads


def beside_nobody(view: View, nobody: Image.Image, random: Random) -> View:
    """Covers the left of a view, so that a crowd nearby does not turn empty seats into people."""
    picture, heads = view
    edge = random.randint(VIEW_SIDE // 4, VIEW_SIDE * 2 // 3)
    picture.paste(nobody.crop((0, 0, edge, VIEW_SIDE)))
    return picture, heads[heads[:, 0] >= edge]


def through_a_poor_camera(picture: Image.Image, random: Random) -> Image.Image:
    if random.random() < 0.3:
        picture = picture.filter(ImageFilter.GaussianBlur(log_uniform(random, 0.5, 2.2)))
    elif random.random() < 0.2:
        picture = ImageEnhance.Sharpness(picture).enhance(random.uniform(1.5, 3))
    picture = ImageEnhance.Color(picture).enhance(0 if random.random() < 0.18 else random.uniform(0.6, 1.4))
    picture = ImageEnhance.Contrast(picture).enhance(random.uniform(0.65, 1.3))
    levels = (np.asarray(picture, np.float32) / 255) ** log_uniform(random, 0.7, 1.5)
    is_dusk = random.random() < 0.2
    levels *= random.uniform(0.15, 0.6) if is_dusk else random.uniform(0.8, 1.2)
    if random.random() < 0.4:
        levels *= np.array([random.uniform(0.85, 1.15) for _ in range(3)], np.float32)
    if random.random() < 0.25:
        grain = np.random.default_rng(random.getrandbits(32)).standard_normal(levels.shape, np.float32)
        levels += grain * random.uniform(0.003, 0.025)
    picture = Image.fromarray((levels.clip(0, 1) * 255).round().astype(np.uint8))
    if random.random() < 0.35:
        file = io.BytesIO()
        picture.save(file, "JPEG", quality=random.randint(25, 90))
        picture = Image.open(file)
    return picture


def draw_view(photos: list[Photo], random: Random) -> View:
    empty = [photo for photo in photos if len(photo.heads) == 0]
    if random.random() < 0.1:
        view = picture_of_nobody(random, VIEW_SIDE, empty), NO_HEADS
    else:
        weights = [1 if len(photo.heads) <= MOST_PEOPLE else 0.5 for photo in photos]
        view = square_of(random.choices(photos, weights)[0], random)
        if random.random() < 0.06:
            view = beside_nobody(view, picture_of_nobody(random, VIEW_SIDE, empty), random)
        if random.random() < 0.04:
            draw_fence(view[0], random)
    return through_a_poor_camera(view[0], random), view[1]

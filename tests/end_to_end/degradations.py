"""Makes a harder copy of a recording. Lost frames are missing files, which `reckon track` skips."""
import shutil

import cv2
import numpy as np


def slab(width, height, grain):
    grains = np.random.default_rng(1).uniform(10, 200, (height // grain + 2, width // grain + 2))
    return cv2.resize(grains, (width, height))


def dark(image, index, camera, rng):
    return 0.12 * image + 1.4 * rng.standard_normal(image.shape, np.float32)


def exposure(image, index, camera, rng):
    """The cameras swing between dim and burnt out, each at its own pace."""
    return image * 2 ** (1.5 * np.cos(index / (1 + 0.3 * camera) + camera))


def blur(image, index, camera, rng):
    half = (index * 3 % 8) * np.array([np.cos(0.8 * index), np.sin(0.8 * index)])
    ends = [tuple(np.rint(8 + side * half).astype(int).tolist()) for side in (-1, 1)]
    streak = cv2.line(np.zeros((17, 17), np.float32), *ends, 1)
    return cv2.filter2D(image, -1, streak / streak.sum())


def hood(image, index, camera, rng):
    """With a line of text above the scene."""
    height, width = image.shape
    shift = camera * width // 15
    image[height - height // 7:] = slab(2 * width, height // 7, 7)[:, shift:shift + width]
    for grey, thickness in ((20, 6), (240, 2)):
        cv2.putText(image, f"REC {index // 10:04}  FRONT  51 km/h  52.5200N 13.4050E",
                    (12, height // 12), cv2.FONT_HERSHEY_DUPLEX, width / 1000, grey, thickness)
    return image


def lorry(image, index, camera, rng):
    """It fills a third of the view, and crosses from the right every 100 frames."""
    height, width = image.shape
    side = slab(3 * width // 7, 3 * height // 4, 8)
    left = width - (index % 100 - 20) * width // 50 - camera * width // 25
    columns = np.arange(max(left, 0), min(left + side.shape[1], width))
    image[height // 10:height // 10 + len(side), columns] = side[:, columns - left]
    return image


def covered(image, index, camera, rng):
    return rng.normal(14, 2, image.shape) if index % 70 >= 61 else image


def jpeg(image, index, camera, rng):
    coded = cv2.imencode(".jpg", image.astype(np.uint8), [cv2.IMWRITE_JPEG_QUALITY, 15])[1]
    return cv2.imdecode(coded, cv2.IMREAD_GRAYSCALE)


# Each returns the new image, or None for a frame that is lost.
KINDS = {
    "quarter rate": lambda image, index, *_: None if index % 4 else image,
    "bursts lost": lambda image, index, *_: None if index % 50 >= 43 else image,
    **{kind.__name__: kind for kind in (dark, exposure, blur, hood, lorry, covered, jpeg)},
}


def image_files(folder):
    """For each camera, in order."""
    if (folder / "rgb.txt").exists():
        return [[folder / name for name in np.loadtxt(folder / "rgb.txt", str)[:, 1]]]
    cameras = sorted([*folder.glob("image_?"), *folder.glob("mav0/cam?/data")])
    return [sorted(camera.iterdir()) for camera in cameras]


def degrade(recording, kind, copy):
    shutil.copytree(recording, copy, copy_function=shutil.copyfile)
    for folder in (copy, *copy.glob("**/")):
        folder.chmod(0o755)
    rng = np.random.default_rng(0)
    for camera, files in enumerate(image_files(copy)):
        for index, file in enumerate(files):
            image = cv2.imread(str(file), cv2.IMREAD_GRAYSCALE).astype(np.float32)
            spoiled = KINDS[kind](image, index, camera, rng)
            if spoiled is None:
                file.unlink()
            else:
                cv2.imwrite(str(file), np.rint(spoiled).clip(0, 255).astype(np.uint8))
    return copy

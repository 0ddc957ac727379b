"""A real picture, as an array and as a message."""

import skimage.data


def photograph():
    """240 x 320, in RGB."""
    return skimage.data.chelsea()[:240, :320].copy()


def image_message(pixels, encoding):
    from sensor_msgs.msg import Image

    height, width = pixels.shape[:2]
    image = Image(height=height, width=width, step=pixels[0].nbytes, encoding=encoding)
    image.header.frame_id, image.header.stamp.sec = "camera", 7
    image.data.frombytes(pixels.tobytes())
    return image


def compressed_message(pixels, kind, words):
    import io

    from PIL import Image
    from sensor_msgs.msg import CompressedImage

    file, message = io.BytesIO(), CompressedImage(format=words)
    Image.fromarray(pixels).save(file, kind)
    message.header.frame_id, message.header.stamp.sec = "camera", 7
    message.data.frombytes(file.getvalue())
    return message

"""Writes small files to the layouts of the published burst sets. Each value tells where it belongs."""
import fractions, os, pickle, sys
import imagecodecs, numpy as np, torch


class IfdTag:
    """Stands in for exifread's class of that name, as do the two ratios for its old and new Ratio."""
    def __init__(self, value): self.printable, self.tag, self.values = str(value), 1, [value]

class OldRatio:
    def __init__(self, num, den): self.num, self.den = num, den

class Ratio(fractions.Fraction):
    def __reduce__(self): return Ratio, (str(self),)  # as before Python 3.11


def place(*parts):
    path = os.path.join(sys.argv[1], *parts)
    os.makedirs(os.path.dirname(path), exist_ok=True)
    return path

def imwrite(image, *parts):
    """OpenCV takes the channels for B, G, R, A, and PNG stores R, G, B, A."""
    order = [2, 1, 0, 3][:image.shape[2]]
    open(place(*parts), 'wb').write(imagecodecs.png_encode(np.ascontiguousarray(image[..., order], dtype='uint16')))

def dump(value, *parts): pickle.dump(value, open(place(*parts), 'wb'), 3)

def coded(height, width, channels, base=0):
    y, x, c = np.indices((height, width, channels))
    return base + 100 * c + 10 * y + x


for burst in ('0000', '0001'):
    for f in range(3): imwrite(coded(2, 3, 4, 1000 * f), 'synthetic', 'bursts', burst, f'im_raw_{f:02}.png')
    imwrite(coded(16, 24, 3, int(burst)), 'synthetic', 'gt', burst, 'im_rgb.png')
    dump(dict(rgb_gain=1.25, red_gain=torch.tensor([2.0]), blue_gain=np.float32(1.5), gamma=True, smoothstep=False,
              cam2rgb=torch.arange(9.).reshape(3, 3).t()), 'synthetic', 'gt', burst, 'meta_info.pkl')

def exif(group, time, stop, iso):
    return {f'{group} {k}': IfdTag(v) for k, v in dict(ExposureTime=time, FNumber=stop, ISOSpeedRatings=iso).items()}

for f in range(2):
    imwrite(coded(2, 3, 4, 64 + f), 'burstsr', 'val', '0007_0001', f'samsung_{f:02}', 'im_raw.png')
    dump(dict(black_level=[60, 61, 62, 63], exif_data=exif('Image', OldRatio(1, 50), OldRatio(3, 2), 200)),
         'burstsr', 'val', '0007_0001', f'samsung_{f:02}', 'meta_info.pkl')
imwrite(coded(16, 24, 3, 2048), 'burstsr', 'val', '0007_0001', 'canon', 'im_raw.png')
dump(dict(black_level=[2040, 2041, 2042, 2043], cam_wb=[2000., 1000., 1000., 1500.],
          exif_data=exif('EXIF', Ratio(1, 100), fractions.Fraction(6), 1600)),
     'burstsr', 'val', '0007_0001', 'canon', 'meta_info.pkl')

def levels(n): return dict(white_level=np.full((n, 1, 1, 1), .5), sig_read=np.arange(n) / 1024)

n, y, x, f = np.indices((6 * 73, 2, 3, 8))
np.savez(place('kpn.npz'), noisy=(1000 * n + 100 * f + 10 * y + x).astype('f4'), truth=(n + 10. * y + x)[..., 0],
         sig_shot=np.full(6 * 73, .25), **levels(6 * 73))
n, y, x, f, c = np.indices((2, 2, 3, 8, 3))
noisy = (10000 * n + 1000 * f + 100 * c + 10 * y + x).astype('f4')
np.savez_compressed(place('bpn', '4.npz'), noisy=noisy, truth=noisy[:, :, :, 0], sqrt_sig_shot=[.5, .125], **levels(2))
print('true')

"""Writes files with NumPy, tifffile, h5py, Pillow and openpyxl into a folder, and prints what each should read as."""
import datetime, hashlib, json, os, struct, sys

import h5py, numpy as np, openpyxl, tifffile
from PIL import Image

os.chdir(sys.argv[1])
rng = np.random.default_rng(1)
stacks = {}


def expect(path, images):
    """images: (n, h, w) or (n, h, w, c)."""
    digest = lambda a: hashlib.sha1(np.ascontiguousarray(a, dtype='<f8').tobytes()).hexdigest()
    stacks[path] = [[a.shape[0], a.shape[1], a.shape[2] if a.ndim == 3 else 1, digest(a)] for a in images]


def noise(dtype, shape=(5, 19, 23)):
    dtype = np.dtype(dtype)
    if dtype.kind == 'b':
        return rng.random(shape) > 0.5
    if dtype.kind == 'f':
        return (rng.normal(size=shape) * 10.0 ** rng.integers(-8, 4, shape)).astype(dtype)
    info = np.iinfo(dtype)
    return rng.integers(info.min, info.max, shape, dtype=dtype.newbyteorder('='), endpoint=True).astype(dtype)


numbers = ['u1', 'i1', 'u2', 'i2', 'u4', 'i4', 'u8', 'i8', 'f2', 'f4', 'f8']
counts = noise('u2')

# NumPy
for code in numbers + ['b1']:
    for end, order, version in [('<', 'C', 1), ('>', 'C', 2), ('<', 'F', 3), ('>', 'F', 1)]:
        path, a = f'{code}-{order}{version}.npy', np.asarray(noise(end + code), order=order)
        with open(path, 'wb') as file:
            np.lib.format.write_array(file, a, (version, 0))
        expect(path, a)
np.save('torch.npy', counts[:, None]); expect('torch.npy', counts)
bands = noise('f4', (2, 5, 6, 4))
np.save('bands.npy', np.asfortranarray(bands)); expect('bands.npy', bands)
settings = np.array([[0.5, 10], [-1.25, 200.5], [3, 1e-4]])
np.savez('stored.npz', images=counts, params=settings); expect('stored.npz', counts)
np.savez_compressed('two.npz', dark=counts // 2, light=counts); expect('two.npz:light', counts)
np.save('object.npy', np.array([{}, 1], dtype=object))
np.save('complex.npy', np.zeros((2, 2), complex))
np.save('matrix.npy', np.asfortranarray(settings))
np.save('vector.npy', np.array([1, 2], '>i8'))
np.save('nan.npy', np.array([[1, 2], [3, np.nan]]))
fields = np.dtype([('a [µV]', '>f4'), ('on', '?'), ('file', 'U9'), ('β', 'i8'), ('at', 'M8[s]')], align=True)
np.save('records.npy', np.array([(0.5, True, 'é.png', -7, 0), (2, False, 'b.png', 2**40, 0)], fields))
np.save('wide.npy', np.ones(1, [(f'a_rather_long_name_{i}', 'f4') for i in range(3000)]))

# TIFF
grey = dict(photometric='minisblack')
for code in numbers:
    for end, compression in [('<', 'lzw'), ('>', 'zlib'), ('>', 'packbits')]:
        path, a = f'{code}-{compression}.tif', noise(code)
        predictor = compression != 'packbits' and code not in ('u8', 'i8')
        tifffile.imwrite(path, a, byteorder=end, compression=compression, predictor=predictor, rowsperstrip=7, **grey)
        expect(path, a)
large = np.cumsum(rng.integers(0, 3, (1, 300, 400)), axis=2).astype('u2')
tifffile.imwrite('large.tif', large, compression='lzw', rowsperstrip=300, **grey); expect('large.tif', large)
tifffile.imwrite('planar.tif', np.moveaxis(bands, 3, 1), planarconfig='separate', tile=(16, 16), bigtiff=True, **grey)
expect('planar.tif', bands)
tifffile.imwrite('12bit.tif', counts >> 4, bitspersample=12, **grey); expect('12bit.tif', counts >> 4)
tifffile.imwrite('imagej-one-directory.tif', counts, imagej=True, truncate=True, byteorder='>')
expect('imagej-one-directory.tif', counts)
bytes_ = noise('u1')
tifffile.imwrite('imagej-lut.tif', bytes_, imagej=True, colormap=noise('u2', (3, 256)))
expect('imagej-lut.tif', bytes_)
with tifffile.TiffWriter('thumbnail.tif') as writer:
    writer.write(counts[0]); writer.write(bytes_[0, :4, :5], subfiletype=1)
expect('thumbnail.tif', counts[:1])
for orientation in range(1, 9):
    path = f'turned{orientation}.tif'
    tifffile.imwrite(path, bytes_[0], extratags=[(274, 'H', 1, orientation)])
    with open(path, 'rb') as file:
        expect(path, [np.asarray(Image.open(file))])
tifffile.imwrite('zstd.tif', counts[0], compression='zstd'); expect('zstd.tif', counts[:1])
tifffile.imwrite('lzma.tif', counts[0], compression='lzma')

# Pillow
colour = noise('u1', (1, 9, 11, 3))
Image.fromarray(colour[0]).save('lossless.webp', lossless=True); expect('lossless.webp', colour)
Image.fromarray(np.full((8, 16), 77, 'u1')).save('grey.jpg'); expect('grey.jpg', [np.asarray(Image.open('grey.jpg'))])


# MRC, by the MRC2014 table of header words
def mrc(path, a, mode, end='<', extended=0, stamp=b'MAP ', imod=None):
    header = bytearray(1024)
    struct.pack_into(end + '4i', header, 0, *a.shape[::-1], mode)
    struct.pack_into(end + 'i', header, 92, extended)
    if imod is not None:
        struct.pack_into(end + '2i', header, 152, 1146047817, imod)
    header[208:212] = stamp
    with open(path, 'wb') as file:
        file.write(header + b'\xff' * extended + a.astype(a.dtype.newbyteorder(end)).tobytes())
    expect(path, a)


for mode, code in {0: 'i1', 1: 'i2', 2: 'f4', 6: 'u2', 12: 'f2'}.items():
    mrc(f'mode{mode}.mrc', noise(code), mode)
mrc('big-endian.mrcs', noise('f4'), 2, '>', extended=131)
mrc('no-stamp.st', counts, 6, stamp=bytes(4))
mrc('imod-bytes.mrc', bytes_, 0, imod=0)

# HDF5
with h5py.File('types.h5', 'w') as file:
    for code in numbers + ['b1']:
        for label, end in [('little', '<'), ('big', '>')]:
            file[f'{label}/{code}'] = a = noise(end + code)
            expect(f'types.h5:/{label}/{code}', a)
    file.create_dataset('lzf', data=counts, compression='lzf'); expect('types.h5:/lzf', counts)
    file.create_dataset('odd', counts.shape, 'u2', compression=32123, allow_unknown_filter=True)
    file['words'] = np.array([[b'a']])
with h5py.File('é one.h5', 'w', userblock_size=512) as file:
    file.create_dataset('run/frames', data=counts, chunks=(2, 8, 8), compression='gzip', shuffle=True, fletcher32=True)
    file['run/settings'] = settings
    file['run/loop'] = file['run']
    file['same'] = file['run/frames']
    file['soft'] = h5py.SoftLink('/run/frames')
    file['dangling'] = h5py.SoftLink('/nowhere')
with h5py.File('link-lost.h5', 'w') as file:
    file['lost'] = h5py.ExternalLink('lost.h5', '/x')
    file['dark'] = counts
expect('link-lost.h5:dark', counts)
expect('é one.h5', counts); expect('é one.h5:run', counts)
with h5py.File('scan.nxs', 'w') as file:
    file['entry/instrument/detector/dark'] = counts // 2
    file['entry/instrument/detector/data'] = counts
    file['entry/data/counts'] = file['entry/instrument/detector/data']
    file['entry/data'].attrs.update(NX_class='NXdata', signal='counts')
expect('scan.nxs', counts)
with h5py.File('master.h5', 'w') as file:
    file['entry/data'] = h5py.ExternalLink('scan.nxs', '/entry/data/counts')
expect('master.h5', counts)
for path, part in [('virtual.h5', 'scan.nxs'), ('virtual-lost.h5', 'lost.h5')]:
    with h5py.File(path, 'w') as file:
        layout = h5py.VirtualLayout(counts.shape, counts.dtype)
        layout[:] = h5py.VirtualSource(part, '/entry/data/counts', counts.shape)
        file.create_virtual_dataset('data', layout)
expect('virtual.h5', counts)
with h5py.File('huge.h5', 'w') as file:
    file.create_dataset('data', (10**6, 10**6), 'f8', chunks=(8, 8))

# Workbooks
book = openpyxl.Workbook()
book.active.title = 'Old'; book.active.append([1]); book.active.sheet_state = 'hidden'
book.create_sheet('Cover').append(['Read me first'])
sheet = book.create_sheet('Scan')
sheet['B1'] = 'Scan of 12 May'
for row in [[], [None, 'a <&> [µV]', 'b', 'when']] + [[None, *r, datetime.datetime(2024, 3, 1, 10, 30)]
        for r in settings.tolist()]:
    sheet.append(row)
sheet['B4'].number_format = '0.00 "mm"'
sheet = book.create_sheet('Sums')
for row in [['a', 'b'], [1, 2], [3, '=A3*2'], [5, 6]]:
    sheet.append(row)
book.active = 1
book.save('book.xlsx')

print(json.dumps(stacks))

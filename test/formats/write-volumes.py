"""Writes files with their makers' own libraries into a folder, and prints what each holds.

For each file: the values as (t, z, y, x, c), with NaN where missing, and the geometry that the library reports.
"""
import json, os, sys
import h5py, imagecodecs, netCDF4, nibabel, numpy as np, scipy.io, tifffile
from PIL import Image
from vtkmodules.util import numpy_support
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkIOImage import vtkMetaImageWriter
from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

os.chdir(sys.argv[1])
rng = np.random.default_rng(1)
truths = {}


def expect(path, values, axes='zyx', steps=None, origin=None, **more):
    values = np.ma.filled(np.ma.asarray(values).astype('f4'), np.nan)
    for letter in 'tzyxc':
        if letter not in axes:
            values, axes = values[..., None], axes + letter
    values = values.transpose([axes.index(letter) for letter in 'tzyxc'])
    flat = [None if np.isnan(value) else value for value in values.ravel().tolist()]
    lists = {key: np.asarray(value, float).tolist()
        for key, value in [('steps', steps), ('origin', origin)] if value is not None}
    truths[path] = dict(shape=values.shape, values=flat, **lists, **more)


def noise(*shape, dtype='u2'):
    return rng.integers(1, 250, shape).astype(dtype)


zyx, tzcyx = noise(5, 9, 11), noise(2, 5, 3, 9, 11)
turn = np.linalg.qr(rng.normal(size=(3, 3)))[0]
oblique, corner = turn * [0.5, 0.75, 2], [10, -20, 30.5]

# NIfTI
affine = np.vstack([np.column_stack([oblique, corner]), [0, 0, 0, 1]])
for path, kind, end in [('one.nii', nibabel.Nifti1Image, '<'), ('two.nii.gz', nibabel.Nifti2Image, '>'),
        ('pair.hdr', nibabel.Nifti1Pair, '>')]:
    image = kind(rng.normal(size=(11, 9, 5, 2)), affine, kind.header_class(endianness=end))
    image.set_data_dtype('i2')
    image.header.set_xyzt_units('mm')
    image.to_filename(path)
    expect(path, nibabel.load(path).get_fdata(), 'xyzt', oblique.T, corner, unit='mm')
for path, flip in [('qform.nii', 1), ('qform-mirrored.nii', -1)]:
    image = nibabel.Nifti1Image(zyx.T, None)
    image.set_qform(affine * [1, 1, flip, 1], 1)
    image.to_filename(path)
    expect(path, zyx, steps=nibabel.load(path).affine[:3, :3].T, origin=corner)


# VTK
def vtk_image(values, cells=False):
    image = vtkImageData()
    image.SetExtent(2, 12 + cells, 0, 8 + cells, -1, 3 + cells)
    image.SetSpacing(0.5, 0.75, 2), image.SetOrigin(corner), image.SetDirectionMatrix(turn.ravel())
    array = numpy_support.numpy_to_vtk(values.reshape(495, -1), deep=True)
    array.SetName('density')
    (image.GetCellData() if cells else image.GetPointData()).SetScalars(array)
    first = [0.0] * 3
    image.TransformContinuousIndexToPhysicalPoint(np.array([2, 0, -1]) + cells / 2, first)
    return image, first


def write_vti(path, image, mode='Appended', encode=False, packed=False, wide=False, big=False):
    writer = vtkXMLImageDataWriter()
    writer.SetFileName(path), writer.SetInputData(image), getattr(writer, f'SetDataModeTo{mode}')()
    writer.SetEncodeAppendedData(encode), writer.SetCompressorType(int(packed)), writer.SetBlockSize(256)
    writer.SetHeaderType(64 if wide else 32), writer.SetByteOrder(0 if big else 1), writer.Write()


for mode, encode in [('Ascii', False), ('Binary', False), ('Appended', False), ('Appended', True)]:
    for packed in [False, True]:
        for wide in [False, True]:
            path, (image, first) = f'{mode}-{encode:d}{packed:d}{wide:d}.vti', vtk_image(zyx)
            write_vti(path, image, mode, encode, packed, wide, big=wide != packed)
            expect(path, zyx, steps=oblique.T, origin=first)
vectors = noise(5, 9, 11, 3, dtype='f8')
image, first = vtk_image(vectors, cells=True)
write_vti('cells.vti', image); expect('cells.vti', vectors, 'zyxc', oblique.T, first)
image, first = vtk_image(zyx)
valid = numpy_support.numpy_to_vtk((zyx > 50).astype('u1').ravel(), deep=True)
valid.SetName('vtkValidPointMask'), image.GetPointData().AddArray(valid)
write_vti('resampled.vti', image); expect('resampled.vti', np.ma.masked_less_equal(zyx, 50))
for path, packed in [('one.mha', True), ('plain.mha', False), ('two.mhd', False), ('packed.mhd', True)]:
    image = vtk_image(zyx)[0]
    image.SetExtent(0, 10, 0, 8, 0, 4)
    writer = vtkMetaImageWriter()
    writer.SetFileName(path), writer.SetInputData(image), writer.SetCompression(packed), writer.Write()
    # VTK writes the transpose of the directions that ITK, whose format this is, writes and reads.
    expect(path, zyx, origin=corner)

# MATLAB
for path, packed in [('plain.mat', False), ('packed.mat', True)]:
    others = dict(gain=2.0, label='text', setup={'a': 1}, volts=np.arange(5.0))
    scipy.io.savemat(path, dict(frames=zyx.transpose(1, 2, 0), **others), do_compression=packed)
    expect(path, zyx)
scipy.io.savemat('colour.mat', dict(a=tzcyx[0].transpose(2, 3, 1, 0), b=zyx * 1j))
expect('colour.mat:a', tzcyx[0], 'zcyx')

# NetCDF
for path, kind in [('classic.nc', 'NETCDF3_CLASSIC'), ('offset.nc', 'NETCDF3_64BIT_OFFSET'), ('four.nc', 'NETCDF4')]:
    with netCDF4.Dataset(path, 'w', format=kind) as file:
        for name, values in [('time', [0, 1, 2]), ('lon', 5 + 0.25 * np.arange(11)), ('lat', 60 - 0.5 * np.arange(9)),
                ('depth', 2.0 * np.arange(5))]:
            file.createDimension(name, None if name == 'time' else len(values))
            file.createVariable(name, 'f8', name)[:] = values
        heat = file.createVariable('heat', 'i2', ('time', 'lon', 'lat', 'depth'), fill_value=-999)
        heat.setncatts(dict(scale_factor=0.01, add_offset=280.0, valid_max=np.int16(900), missing_value=np.int16(7)))
        heat[:3] = np.ma.masked_less(rng.uniform(270, 290, (3, 11, 9, 5)), 272)
        file.createVariable('wind', 'f4', ('depth', 'lat', 'lon'))[:3] = zyx[:3]
    with netCDF4.Dataset(path) as file:
        expect(f'{path}:heat', file['heat'][:], 'txyz', np.diag([0.25, -0.5, 2]), [5, 60, 0])
        expect(f'{path}:wind', file['wind'][:])
for path, kind in [('unsigned3.nc', 'NETCDF3_CLASSIC'), ('unsigned4.nc', 'NETCDF4')]:
    with netCDF4.Dataset(path, 'w', format=kind) as file:
        for name, length in zip('zyx', zyx.shape):
            file.createDimension(name, length)
        radiance = file.createVariable('radiance', 'i2', tuple('zyx'), fill_value=-1)
        radiance[:] = np.where(zyx > 240, 65535, zyx * 250).astype('u2').view('i2')
        radiance.setncatts(dict(_Unsigned='true', scale_factor=0.5, valid_range=np.int16([0, -6])))
    expect(path, np.ma.masked_greater(zyx, 240) * 125.0)
with netCDF4.Dataset('settings.nc', 'w') as file:
    file.createDimension('shot', 3)
    for name, values in [('volts', [0.5, 1, 2.5]), ('amps', np.ma.masked_less([3, 0, 4], 1))]:
        column = file.createVariable(name, 'i2', 'shot', fill_value=-999)
        column.setncatts(dict(scale_factor=0.25, add_offset=1.0))
        column[:] = values
with netCDF4.Dataset('aborted.nc', 'w') as file:
    file.createDimension('time', None), file.createDimension('y', 9), file.createDimension('x', 11)
    file.createVariable('time', 'f8', 'time')[:7] = range(7)
    file.createVariable('heat', 'f4', ('time', 'y', 'x'))[:5] = zyx

# HDF5
with h5py.File('velox.emd', 'w') as file:
    file['Data/Image/0a1b/Data'] = zyx.transpose(1, 2, 0)
expect('velox.emd', zyx)
with h5py.File('berkeley.emd', 'w') as file:
    group = file.create_group('data/scan')
    group.attrs['emd_group_type'] = 1
    group['data'] = zyx.T
    for axis, (name, step) in enumerate(zip('xyz', [0.5, 0.75, 2])):
        group[f'dim{axis + 1}'] = step * np.arange(zyx.T.shape[axis])
        group[f'dim{axis + 1}'].attrs.update(name=name, units='[n_m]')
expect('berkeley.emd', zyx, steps=np.diag([0.5, 0.75, 2]), unit='nm')
with h5py.File('labels.h5', 'w') as file:
    data = file.create_dataset('data', data=tzcyx, chunks=(1, 2, 2, 9, 11))
    data.attrs['element_size_um'] = np.float32([2, 0.75, 0.5])
    for dimension, label in zip(data.dims, 'tzcyx'):
        dimension.label = label
expect('labels.h5', tzcyx, 'tzcyx', np.diag([0.5, 0.75, 2]), unit='um')
with h5py.File('dectris.h5', 'w') as file:
    file['entry/data/data'] = counts = np.where(zyx > 240, 65535, zyx).astype('u2')
    file['entry/instrument/detector/detectorSpecific/pixel_mask'] = bits = (zyx[0] < 30) * np.uint32(4)
expect('dectris.h5', np.ma.masked_where((counts == 65535) | (bits > 0), counts))
for path, number, encode in [('lz4.h5', 32004, imagecodecs.lz4h5_encode), ('bzip2.h5', 307, imagecodecs.bz2_encode)]:
    with h5py.File(path, 'w') as file:
        data = file.create_dataset('data', zyx.shape, 'u2', chunks=zyx.shape, compression=number,
            allow_unknown_filter=True)
        data.id.write_direct_chunk((0, 0, 0), encode(zyx.tobytes()))
    expect(path, zyx)
with h5py.File('aborted.h5', 'w') as file:
    file.create_dataset('data', (9, 9, 11), 'u2', chunks=(1, 9, 11))[1:6] = zyx

# TIFF
sizes = dict(PhysicalSizeX=0.5, PhysicalSizeY=750, PhysicalSizeYUnit='nm', PhysicalSizeZ=2)
for axes in ['TZCYX', 'CTZYX', 'ZCTYX']:
    values = tzcyx.transpose(['TZCYX'.index(letter) for letter in axes])
    tifffile.imwrite(f'{axes}.ome.tif', values, photometric='minisblack', metadata=dict(axes=axes, **sizes))
    expect(f'{axes}.ome.tif', tzcyx, 'tzcyx', np.diag([0.5, 0.75, 2]), unit='um')
    tifffile.imwrite(f'{axes}.tif', values, photometric='minisblack', metadata=dict(axes=axes))
    expect(f'{axes}.tif', tzcyx, 'tzcyx')
tifffile.imwrite('hyperstack.tif', tzcyx, imagej=True, resolution=(2, 4),
    metadata=dict(axes='TZCYX', spacing=3, unit='micron', xorigin=4))
expect('hyperstack.tif', tzcyx, 'tzcyx', np.diag([0.5, 0.25, 3]), [-2, 0, 0], unit='um')
tifffile.imwrite('signed.tif', zyx + 32700, imagej=True, metadata=dict(axes='ZYX', cf=0, c0=-32768.0, c1=1.0))
expect('signed.tif', zyx - 68.0)
tifffile.imwrite('palette.tif', zyx * 200, photometric='palette', colormap=noise(3, 65536))
expect('palette.tif', zyx * 200)
classes, colours = zyx[0].astype('u1') % 3 * 85 + 85, np.zeros((3, 256), 'u2')
colours[0, 85] = colours[1, 170] = 65535
tifffile.imwrite('classes.tif', classes, photometric='palette', colormap=colours, extratags=[(42113, 's', 0, '255')])
expect('classes.tif', np.where(classes[..., None] == 255, np.nan, colours.T[classes] >> 8), 'yxc')
gaps = np.where(np.arange(11) == 4, -1, zyx.astype('i4'))
tifffile.imwrite('pilatus.tif', gaps, description='# Pixel_size 172e-6 m x 172e-6 m', metadata=None)
expect('pilatus.tif', np.ma.masked_less(gaps, 0))

# Pillow
colour = noise(9, 11, 3, dtype='u1')
for mode, extensions in {'1': ['bmp'], 'L': ['bmp', 'pgm'], 'P': ['bmp'], 'RGB': ['bmp', 'ppm'],
        'RGBA': ['bmp']}.items():
    for extension in extensions:
        Image.fromarray(colour).convert(mode).save(path := f'{mode}.{extension}')
        expect(path, np.atleast_3d(Image.open(path).convert('L' if mode in '1L' else 'RGB')), 'yxc')
Image.fromarray(zyx[0] * 200).save('deep.pgm'); expect('deep.pgm', zyx[0] * 200, 'yx')
with open('plain.pgm', 'w') as file:
    file.write('P2\n# a comment\n11 9\n255\n' + ' '.join(map(str, zyx[0].ravel())))
expect('plain.pgm', Image.open('plain.pgm'), 'yx')

print(json.dumps(truths))

function arrays = readNpz(path, names)
%READNPZ Those of the named arrays that a NumPy .npz file has, as fields without a leading underscore.
%   Numbers come as columns of doubles, and text as char.
[file, why] = fopen(path, 'r');
if file < 0
    error('rigclock:cannotOpen', 'cannot open %s: %s', path, why);
end
bytes = fread(file, Inf, '*uint8');
fclose(file);

% unzip wants the ending .zip, and Octave's hands the file's name to a shell.
folder = tempname;
mkdir(folder);
cleanup = onCleanup(@() removeFolder(folder));
copy = fullfile(folder, 'table.zip');
file = fopen(copy, 'w');
fwrite(file, bytes);
fclose(file);
try
    unzip(copy, folder);
catch
    error('rigclock:notATable', '%s is not a clock table, or is cut off', path);
end

arrays = struct();
for name = names
    member = fullfile(folder, [name{1} '.npy']);
    if exist(member, 'file')
        arrays.(regexprep(name{1}, '^_', '')) = readNpy(member, name{1});
    end
end
end

function value = readNpy(path, name)
% The format is numpy.lib.format's.
file = fopen(path, 'r', 'ieee-le');
cleanup = onCleanup(@() fclose(file));
start = fread(file, 8, 'uint8');
lengthTypes = {'uint16', 'uint32'};
header = fread(file, [1, fread(file, 1, lengthTypes{1 + (start(7) > 1)})], 'uint8=>char');
type = regexp(header, '''descr'':\s*''<(f8|i8|U)', 'tokens', 'once');
if isempty(type)
    error('rigclock:damaged', 'the array %s is neither 64-bit numbers nor text', name);
end
switch type{1}
    case 'f8'
        value = fread(file, Inf, 'double');
    case 'i8'
        value = fread(file, Inf, 'int64');
    case 'U'
        value = deblank(native2unicode(fread(file, [1, Inf], '*uint8'), 'UTF-32LE'));
end
end

function removeFolder(folder)
if exist('OCTAVE_VERSION', 'builtin')
    confirm_recursive_rmdir(false, 'local');
end
rmdir(folder, 's');
end

function table = loadTable(path, varargin)
%LOADTABLE Open a clock table that rigclock or NeuroKairos wrote.
%   TABLE = rigclock.loadTable(PATH, 'CountFrom', 1) is for sample or frame numbers that
%   count from 1, as MATLAB's indices do. 'CountFrom', 0 is for numbers that count from
%   0, as Python's do. There is no default: the wrong one moves every time by a sample.
%   A table whose positions are a device's seconds needs neither.
%
%   See also rigclock.ClockTable.
parser = inputParser;
parser.FunctionName = 'rigclock.loadTable';
parser.addParameter('CountFrom', [], @(n) isnumeric(n) && isscalar(n) && (n == 0 || n == 1));
parser.parse(varargin{:});

path = char(path);
arrays = rigclock.internal.readNpz(path, {'source', 'reference', 'strict_source', 'strict_reference', 'uncertainty_s', ...
    'utc_uncertainty_s', 'harp_s', 'strict_harp_s', 'frame_seconds', 'nominal_rate', 'source_units', '_metadata'});
if ~isfield(arrays, 'source') || ~isfield(arrays, 'reference')
    error('rigclock:notATable', '%s is not a clock table; name the .clocktable.npz file that rigclock decode wrote', path);
end

% Another program's keys are its own, and need not be JSON.
metadata = struct();
if isfield(arrays, 'metadata') && ~isempty(strfind(arrays.metadata, '"rigclock_format_version"'))
    metadata = jsondecode(arrays.metadata);
    if metadata.rigclock_format_version > 2
        error('rigclock:tooNew', '%s has format version %d, and this package reads up to 2; upgrade rigclock', ...
            path, metadata.rigclock_format_version);
    end
end
table = rigclock.ClockTable(arrays, metadata, double(parser.Results.CountFrom));
end

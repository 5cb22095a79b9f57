classdef ClockTable
    %CLOCKTABLE Converts between the positions of one recording and UTC. rigclock.loadTable makes one.
    %   A position is a sample or frame number, counted from CountFrom, or a device's own
    %   seconds: see Units. Times are Unix seconds. Sizes are kept, and what has no time is NaN.

    properties (SetAccess = private)
        Units     % 'samples', 'frames' or 'seconds', or '' if the file does not say
        CountFrom % the number of the first sample or frame: 0 or 1
        Rate      % the measured positions in a second
        Verdict   % 'good', 'check' or 'partial', or '' for another program's table
        Problems  % sentences to read before the times are used
        Metadata  % all that the file says of itself
    end

    properties (Access = private)
        Position, Time % rows, with a NaN time in each gap
        Source, Bound
    end

    methods
        function obj = ClockTable(arrays, metadata, countFrom)
            source = arrays.source;
            reference = arrays.reference;
            if numel(source) < 2 || numel(source) ~= numel(reference) || ...
                    ~all(isfinite([source; reference])) || ~all(diff(source) > 0 & diff(reference) > 0)
                error('rigclock:damaged', 'source and reference must have as many rows, at least 2, and both rise strictly');
            end
            obj.Units = fieldOr(arrays, 'source_units', '');
            obj.Rate = fieldOr(arrays, 'nominal_rate', (source(end) - source(1)) / (reference(end) - reference(1)));
            obj.Verdict = fieldOr(metadata, 'verdict', '');
            obj.Problems = fieldOr(metadata, 'problems', {});
            obj.Metadata = metadata;
            obj.Source = source;
            obj.Bound = fieldOr(arrays, 'uncertainty_s', nan(size(source)));

            if strcmp(obj.Units, 'seconds')
                countFrom = 0;
            elseif isempty(countFrom)
                error('rigclock:countFrom', ['say what the first sample or frame is called: rigclock.loadTable(path, ''CountFrom'', 1) ' ...
                    'for MATLAB''s indices, or ''CountFrom'', 0 for numbers from Python or the recording software']);
            end
            obj.CountFrom = countFrom;

            if isfield(arrays, 'strict_source')
                obj.Position = arrays.strict_source(2:end - 1);
                obj.Time = arrays.strict_reference(2:end - 1);
            elseif ~isempty(fieldOr(metadata, 'unmapped', []))
                error('rigclock:damaged', 'the table has unmapped stretches, but has lost the arrays that show them');
            else
                reach = 1.5; % seconds past the rows, as in rigclock align
                rates = diff(source) ./ diff(reference);
                obj.Position = [source(1) - reach * rates(1); source; source(end) + reach * rates(end)];
                obj.Time = [reference(1) - reach; reference; reference(end) + reach];
            end
        end

        function times = toUtc(obj, positions)
            %TOUTC The Unix time of each position. datetime(t, 'ConvertFrom', 'posixtime') makes dates of them.
            times = interpolate(obj.Position, obj.Time, double(positions) - obj.CountFrom);
        end

        function positions = fromUtc(obj, times)
            %FROMUTC The position, with its fraction, of each Unix time.
            if ~isa(times, 'double')
                error('rigclock:notDouble', 'Unix times need the class double, not %s', class(times));
            end
            gaps = find(isnan(obj.Time));
            time = obj.Time;
            time(gaps) = (time(gaps - 1) + time(gaps + 1)) / 2;
            position = obj.Position;
            position(gaps) = NaN;
            positions = interpolate(time, position, times) + obj.CountFrom;
        end

        function positions = convert(obj, positions, other)
            %CONVERT The positions of the same instants in the recording of another table.
            positions = other.fromUtc(obj.toUtc(positions));
        end

        function bounds = uncertainty(obj, positions)
            %UNCERTAINTY The bound, in seconds, on each time's error against the sender's clock.
            row = rowsUpTo(obj.Source, double(positions(:)) - obj.CountFrom);
            bounds = reshape(max(obj.Bound(max(row, 1)), obj.Bound(min(row + 1, end))), size(positions));
            bounds(isnan(obj.toUtc(positions))) = NaN;
        end

        function [times, positions] = validIntervals(obj)
            %VALIDINTERVALS A row of first and last time, and of first and last position, for each stretch that has times.
            changes = diff([1; isnan(obj.Time); 1]);
            first = find(changes < 0);
            last = find(changes > 0) - 1;
            times = [obj.Time(first), obj.Time(last)];
            positions = [obj.Position(first), obj.Position(last)] + obj.CountFrom;
        end
    end
end

function value = fieldOr(s, name, otherwiseValue)
value = otherwiseValue;
if isfield(s, name)
    value = s.(name);
end
end

function count = rowsUpTo(x, values)
% How many of x are at or before each value.
count = interp1(x, (1:numel(x))', values, 'previous', 0);
count(isnan(count)) = 0;
count(values > x(end)) = numel(x);
end

function out = interpolate(x, y, values)
% As interp1, but a row keeps its value when a gap begins or ends there.
v = values(:);
row = max(rowsUpTo(x, v), 1);
slope = [diff(y) ./ diff(x); NaN];
out = y(row) + (v - x(row)) .* slope(row);
onRow = v == x(row);
out(onRow) = y(row(onRow));
out(v < x(1)) = NaN;
out = reshape(out, size(values));
end

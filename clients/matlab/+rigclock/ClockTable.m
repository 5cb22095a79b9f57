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
        TimeScale % 'utc', or 'harp' for a Harp clock whose count is no date: then only toHarp gives times
        Metadata  % all that the file says of itself
    end

    properties (Access = private)
        Position, Time % rows, with a NaN time in each gap
        Arrays
    end

    methods
        function obj = ClockTable(arrays, metadata, countFrom)
            source = arrays.source;
            obj.TimeScale = fieldOr(metadata, 'time_scale', 'utc');
            timeArrays = struct('utc', 'reference', 'harp', 'harp_s');
            times = timeArrays.(obj.TimeScale);
            reference = arrays.(times);
            if numel(source) < 2 || numel(source) ~= numel(reference) || ...
                    ~all(isfinite([source; reference])) || ~all(diff(source) > 0 & diff(reference) > 0)
                error('rigclock:damaged', 'source and reference must have as many rows, at least 2, and both rise strictly');
            end
            obj.Units = fieldOr(arrays, 'source_units', '');
            obj.Rate = fieldOr(arrays, 'nominal_rate', (source(end) - source(1)) / (reference(end) - reference(1)));
            obj.Verdict = fieldOr(metadata, 'verdict', '');
            obj.Problems = fieldOr(metadata, 'problems', {});
            obj.Metadata = metadata;
            obj.Arrays = arrays;

            if strcmp(obj.Units, 'seconds')
                countFrom = 0;
            elseif isempty(countFrom)
                error('rigclock:countFrom', ['say what the first sample or frame is called: rigclock.loadTable(path, ''CountFrom'', 1) ' ...
                    'for MATLAB''s indices, or ''CountFrom'', 0 for numbers from Python or the recording software']);
            end
            obj.CountFrom = countFrom;

            if isfield(arrays, 'strict_source')
                obj.Position = arrays.strict_source(2:end - 1);
                obj.Time = arrays.(['strict_' times])(2:end - 1);
            elseif ~isempty(fieldOr(metadata, 'unmapped', []))
                error('rigclock:damaged', 'the table has unmapped stretches, but has lost the arrays that show them');
            else
                inSeconds = strcmp(obj.Units, 'seconds') || isempty(obj.Units) && abs(obj.Rate - 1) < 0.05;
                [obj.Position, obj.Time] = rigclock.internal.strictRows(source, reference, inSeconds);
            end
        end

        function times = toUtc(obj, positions)
            %TOUTC The Unix time of each position. datetime(t, 'ConvertFrom', 'posixtime') makes dates of them.
            times = obj.timesAt(positions, 'utc');
        end

        function positions = fromUtc(obj, times)
            %FROMUTC The position, with its fraction, of each Unix time.
            positions = obj.positionsAt(times, 'utc');
        end

        function seconds = toHarp(obj, positions)
            %TOHARP The Harp clock's count at each position, in a table whose TimeScale is 'harp'.
            seconds = obj.timesAt(positions, 'harp');
        end

        function positions = fromHarp(obj, seconds)
            %FROMHARP The position at each count of the Harp clock, in a table whose TimeScale is 'harp'.
            positions = obj.positionsAt(seconds, 'harp');
        end

        function positions = fromSampleNumbers(obj, numbers)
            %FROMSAMPLENUMBERS The positions of Open Ephys's own sample numbers. NaN for one not recorded.
            runs = fieldOr(fieldOr(obj.Metadata, 'axis', struct()), 'numbers', []);
            if isempty(runs)
                error('rigclock:noNumbers', 'this table knows no sample numbers but its positions, which count the file''s rows');
            end
            numbers = double(numbers);
            positions = nan(size(numbers));
            found = zeros(size(numbers));
            for each = runs(:)'
                inside = numbers >= each.number & numbers < each.number + each.count;
                positions(inside) = numbers(inside) - each.number + each.row + obj.CountFrom;
                found = found + inside;
            end
            positions(found > 1) = NaN; % numbers that restarted stand for two rows
        end

        function frames = fromVideoSeconds(obj, seconds)
            %FROMVIDEOSECONDS The frame, with its fraction, at each time that a video player or scoring program shows.
            if ~isfield(obj.Arrays, 'frame_seconds')
                error('rigclock:noTimestamps', 'this table holds no timestamps of frames; decode the video again');
            end
            stamps = obj.Arrays.frame_seconds;
            stamps = [2 * stamps(1) - stamps(2); stamps; 2 * stamps(end) - stamps(end - 1)];
            frames = interpolate(stamps, (-1:numel(stamps) - 2)', double(seconds)) + obj.CountFrom;
        end

        function positions = convert(obj, positions, other)
            %CONVERT The positions of the same instants in the recording of another table.
            positions = other.fromUtc(obj.toUtc(positions));
        end

        function bounds = uncertainty(obj, positions)
            %UNCERTAINTY The bound, in seconds, on each time's error against the sender's clock.
            bounds = obj.boundsAt(positions, 'uncertainty_s');
        end

        function bounds = utcUncertainty(obj, positions)
            %UTCUNCERTAINTY The bound against UTC, with the sender's own error. NaN unless its log was decoded too.
            bounds = obj.boundsAt(positions, 'utc_uncertainty_s');
        end

        function [times, positions] = validIntervals(obj)
            %VALIDINTERVALS A row of first and last time, and of first and last position, for each stretch that has times.
            %   The times are on the table's TimeScale.
            changes = diff([1; isnan(obj.Time); 1]);
            first = find(changes < 0);
            last = find(changes > 0) - 1;
            times = [obj.Time(first), obj.Time(last)];
            positions = [obj.Position(first), obj.Position(last)] + obj.CountFrom;
        end
    end

    methods (Access = private)
        function time = timeOn(obj, scale)
            if ~strcmp(scale, obj.TimeScale)
                why = struct('utc', 'this table''s times are UTC; use toUtc and fromUtc', ...
                    'harp', 'this table has no UTC, only a Harp clock''s count, which is no date; use toHarp and fromHarp');
                error('rigclock:timeScale', '%s', why.(obj.TimeScale));
            end
            time = obj.Time;
        end

        function times = timesAt(obj, positions, scale)
            times = interpolate(obj.Position, obj.timeOn(scale), double(positions) - obj.CountFrom);
        end

        function positions = positionsAt(obj, times, scale)
            if ~isa(times, 'double')
                error('rigclock:notDouble', 'times need the class double, not %s', class(times));
            end
            time = obj.timeOn(scale);
            gaps = find(isnan(time));
            time(gaps) = (time(gaps - 1) + time(gaps + 1)) / 2;
            position = obj.Position;
            position(gaps) = NaN;
            positions = interpolate(time, position, times) + obj.CountFrom;
        end

        function bounds = boundsAt(obj, positions, name)
            stated = fieldOr(obj.Arrays, name, nan(size(obj.Arrays.source)));
            row = rowsUpTo(obj.Arrays.source, double(positions(:)) - obj.CountFrom);
            before = stated(max(row, 1));
            after = stated(min(row + 1, end));
            bounds = max(before, after);
            bounds(isnan(before + after + obj.timesAt(positions(:), obj.TimeScale))) = NaN;
            bounds = reshape(bounds, size(positions));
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

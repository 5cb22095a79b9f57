function [position, time] = strictRows(source, reference, inSeconds)
%STRICTROWS Rows for a table that does not say where it has no time, as NeuroKairos's does not.
%   They have a NaN time wherever samples were lost or files joined, and reach a little
%   beyond each end that is sound. The rules are those of rigclock align.
reach = 1.5;
positions = diff(source);
seconds = diff(reference);
rates = positions ./ seconds;
rate = runningMedian(rates, 10);
slack = max(0.025, ~inSeconds * 2.5 ./ rate); % rows are raw edges: late, and rounded to a position
broken = abs(positions ./ rate - seconds) > slack .* max(1, min(seconds, positions ./ rate));

at = find(broken);
rows = [source, reference; source(at(:)) + positions(at(:)) / 2, nan(numel(at), 1)];
if ~broken(1)
    rows(end + 1, :) = [source(1), reference(1)] - reach * [rates(1), 1];
end
if ~broken(end)
    rows(end + 1, :) = [source(end), reference(end)] + reach * [rates(end), 1];
end
[position, order] = sort(rows(:, 1));
time = rows(order, 2);
end

function middle = runningMedian(values, around)
% As movmedian, which in Octave refuses fewer values than its window.
n = numel(values);
padded = [nan(around, 1); values; nan(around, 1)];
windows = sort(reshape(padded((1:n)' + (0:2 * around)), n, []), 2);
half = (sum(~isnan(windows), 2) + 1) / 2;
middle = (windows((1:n)' + n * (floor(half) - 1)) + windows((1:n)' + n * (ceil(half) - 1))) / 2;
end

package framelog

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/quality"
	"github.com/rigclock/rigclock/daemon/internal/schedule"
)

const midnight = 1_798_761_600 // 2027-01-01

func sent(second int64) *loop.Record {
	at := second * 1e9
	return &loop.Record{
		Second: second, Seconds: 1, Pulse: loop.Sent, Packet: loop.Sent, State: quality.Locked, ErrorBound: 7500,
		Rise: loop.Edge{Due: at, At: at + 120}, Fall: loop.Edge{Due: at + 2e8, At: at + 2e8 + 250},
		LastByte: loop.Edge{Due: at - 672_000, At: at - 671_000},
	}
}

func readAll(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	files := map[string]string{}
	for _, entry := range entries {
		text, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		if err != nil {
			t.Fatal(err)
		}
		files[entry.Name()] = string(text)
	}
	return files
}

// The text here is the stored format. A later release may only add columns at the end.
func TestFormatAndFileNames(t *testing.T) {
	files := Frames(t.TempDir())
	b := Builder{Emit: func(row Row) {
		if err := files.Write(row.FirstSecond(), row.CSV()); err != nil {
			t.Fatal(err)
		}
	}}
	late, stalled, stepped, unsynchronised := sent(midnight-1), sent(midnight+1), sent(midnight+63), sent(midnight-3)
	late.Packet, late.State, late.ErrorBound = loop.TooLate, quality.Holdover, time.Millisecond
	stalled.Seconds, stalled.Pulse, stalled.Packet = 62, loop.TooLate, loop.TooLate
	stepped.Packet, stepped.Stepped, stepped.Step = loop.Disturbed, true, -67500*time.Millisecond
	unsynchronised.State, unsynchronised.Pulse = quality.Unsynchronised, loop.Off
	unsynchronised.Lead, unsynchronised.PacketStuck = 7100, true
	unsynchronised.PPS = loop.Sighting{At: unsynchronised.Rise.Due - 7000, Within: 100}
	unsynchronised.StartBit = loop.Sighting{At: unsynchronised.LastByte.Due + 900, Within: 200}
	for i, r := range []*loop.Record{sent(midnight - 3), sent(midnight - 2), late, sent(midnight), stalled, stepped, unsynchronised} {
		b.Source = []string{"PPS", "", "PPS", "PPS", "PPS", "10.0.0.1", ""}[i]
		b.Add(uint32(i), r)
	}
	b.Flush("stopped")

	const header = "encoded_time,sending_start,pulses_sent,worst_lateness_us,harp_sent,harp_skipped,harp_disturbed," +
		"clock_state,error_bound_us,first_bit,pulses_dropped,pulses_disturbed,harp_worst_lateness_us,clock_step_s,notes," +
		"clock_source,lead_us,clock_offset_us,irig_offset_us,irig_scatter_us,harp_offset_us,harp_scatter_us,offset_resolution_us\n"
	want := map[string]string{
		"irig_output_timestamps_2026-12-31_23-59-57.csv": header +
			"1798761540,1798761597.000000120,3,0.250,2,1,0,holdover,1000.000,57,0,0,1.000,,harp_too_late,PPS,0.000,,,,,,\n",
		"irig_output_timestamps_2027-01-01_00-00-00.csv": header +
			"1798761600,1798761600.000000120,1,0.250,1,59,0,locked,7.500,0,59,0,1.000,,irig_too_late harp_too_late,PPS,0.000,,,,,,\n" +
			"1798761660,1798761663.000000120,1,0.250,1,3,1,locked,7.500,0,3,0,1.000,-67.500000000,irig_too_late harp_too_late harp_disturbed clock_step,PPS 10.0.0.1,0.000,,,,,,\n",
		"irig_output_timestamps_2026-12-31_23-59-57_2.csv": header +
			"1798761540,,0,,1,0,0,unsynchronised,,57,0,0,1.000,,after_clock_step harp_pin_stuck stopped,,7.100,7.000,,,7.900,0.000,0.300\n",
	}
	if diff := cmp.Diff(want, readAll(t, files.dir)); diff != "" {
		t.Error(diff)
	}
}

func TestDeletedLogComesBack(t *testing.T) {
	files := Frames(filepath.Join(t.TempDir(), "logs"))
	row := Row{EncodedTime: midnight}
	for range 2 {
		if err := os.RemoveAll(files.dir); err != nil {
			t.Fatal(err)
		}
		if err := files.Write(row.FirstSecond(), row.CSV()); err != nil {
			t.Fatal(err)
		}
	}
	if got := readAll(t, files.dir)[filepath.Base(files.Path())]; got != Header+string(row.CSV()) {
		t.Errorf("got %q", got)
	}
}

func TestEdgeLogAppendsOnlyToItsOwnKind(t *testing.T) {
	dir := t.TempDir()
	r := sent(midnight)
	r.Packet = loop.HeaderRule
	for range 2 {
		log, err := OpenEdgeLog(filepath.Join(dir, "edges.csv"))
		if err != nil {
			t.Fatal(err)
		}
		if err := log.Append(EdgeRows(r, nil, nil)); err != nil {
			t.Fatal(err)
		}
	}
	want := "second,edge,due,measured,lateness_us,outcome\n" + strings.Repeat(
		"1798761600,harp_last_byte,1798761599.999328000,,,header_rule\n"+
			"1798761600,irig_rise,1798761600.000000000,1798761600.000000120,0.120,sent\n"+
			"1798761600,irig_fall,1798761600.200000000,1798761600.200000250,0.250,sent\n", 2)
	if got := readAll(t, dir)["edges.csv"]; got != want {
		t.Errorf("got\n%s", got)
	}

	other := filepath.Join(dir, "spikes.csv")
	if err := os.WriteFile(other, []byte("unit,time\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := OpenEdgeLog(other); err == nil || readAll(t, dir)["spikes.csv"] != "unit,time\n" {
		t.Errorf("another file was taken: %v", err)
	}
}

// The text here is a stored format too.
func TestOutputAndTriggerLogs(t *testing.T) {
	dir := t.TempDir()
	outputs := []loop.Output{{Name: "camera", Spec: schedule.Spec{Kind: schedule.Pulses, RateHz: 5}}}
	logs := NewOutputs(dir, outputs, func(write func() error) {
		if err := write(); err != nil {
			t.Fatal(err)
		}
	})
	r := &loop.Record{Second: midnight, Seconds: 1, Lead: 7000, Events: 1}
	share := loop.Share{Offset: loop.Offset{After: -150, Within: 200}}
	for i, late := range []int64{100, -1, -1, 40_000, 100} {
		due := midnight*1e9 + int64(i)*2e8 - 7000
		item := loop.Event{Edge: loop.Edge{Due: due}, Index: uint16(i), Outcome: loop.TooLate}
		if late >= 0 {
			item.At, item.Outcome = due+late, loop.Sent
			share.Edges = append(share.Edges, loop.Event{Edge: item.Edge, Active: true})
		}
		share.Items = append(share.Items, item)
		share.Counts[item.Outcome]++
	}
	logs.Add(r, []loop.Share{share})
	var stalled loop.Share
	stalled.Counts[loop.TooLate] = 10
	logs.Add(&loop.Record{Second: midnight + 1, Seconds: 2, Skipped: loop.TooLate}, []loop.Share{stalled})
	logs.Add(&loop.Record{Second: midnight + 3, Seconds: 1, Events: 1}, nil)

	want := map[string]string{
		"outputs_2027-01-01_00-00-00.csv": "first_second,seconds,output,signal,sent,skipped,disturbed,worst_lateness_us," +
			"offset_us,scatter_us,offset_resolution_us,notes\n" +
			"1798761600,3,camera,pulses,3,12,0,40.000,-0.150,0.000,0.200,too_late records_lost\n",
		"triggers_2027-01-01_00-00-00.csv": "output,event,second,index,count,time,lateness_us,reason\n" +
			"camera,first,1798761600,0,1,1798761600.000000100,0.100,\n" +
			"camera,missed,1798761600,1,2,1798761600.200000000,,too_late\n" +
			"camera,late,1798761600,3,1,1798761600.600040000,40.000,\n" +
			"camera,missed,1798761601,0,10,1798761601.000000000,,too_late\n" +
			"camera,last,1798761600,4,1,1798761600.800000100,0.100,records_lost\n",
	}
	if diff := cmp.Diff(want, readAll(t, dir)); diff != "" {
		t.Error(diff)
	}
	if got := string(EdgeRows(r, outputs, []loop.Share{share})); strings.Count(got, ",camera_rise,") != 5 || strings.Count(got, ",,,too_late\n") != 2 {
		t.Errorf("the edge log has\n%s", got)
	}
}

package wires

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
)

func open(t *testing.T, channels, rows int, value func(channel, row int) float64) *samples.File {
	t.Helper()
	var data []byte
	for i := range channels * rows {
		data = binary.LittleEndian.AppendUint16(data, uint16(int16(value(i%channels, i/channels))))
	}
	f, err := samples.Open(pulsetest.File(t, "a.dat", string(data)), samples.Layout{Channels: channels, Type: samples.Int16})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(f.Close)
	return f
}

// wave is high for 500 rows of every 1,001, from row 300 on.
func wave(row int) float64 {
	if (row+701)%1001 < 500 {
		return 1
	}
	return 0
}

func TestWordsAndVoltages(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	f := open(t, 4, 20000, func(channel, row int) float64 {
		noise := 100 * r.NormFloat64()
		if row == 7777 {
			noise = -20000
		}
		return []float64{noise, 8*wave(row) + 1 - wave(row+100), 9000*wave(row) + noise, 12000 * wave(row)}[channel]
	})
	found, err := Read(t.Context(), f, scan.Request{})
	if err != nil {
		t.Fatal(err)
	}
	got := ""
	for _, w := range found {
		got += fmt.Sprintf("%s: %.1f; ", w.Name, math.Round(2*w.Pulses[1].On)/2)
	}
	if want := "bit 0 of channel 1: 699.5; bit 3 of channel 1: 1300.5; channel 2: 1300.5; bit 5 of channel 3: 1300.5; "; got != want {
		t.Errorf("got %s", got)
	}
	if found, err = Read(t.Context(), f, scan.Request{Channel: new(-3), Bit: new(3)}); err != nil || len(found) != 1 {
		t.Errorf("with a channel and a bit: got %v, %v", found, err)
	}
}

func TestASlowWaveIsProbed(t *testing.T) {
	const channels, rows = 33, 100000
	req := scan.Request{Rate: 1000, Channels: make([]scan.Channel, channels)}
	for c := range req.Channels {
		req.Channels[c] = scan.Channel{Electrode: c < channels-1, Digital: c == channels-1}
	}
	f := open(t, channels, rows, func(_, row int) float64 { return 64 * wave(row) })
	probed, err := Read(t.Context(), f, req)
	if err != nil || len(probed) != 1 || f.BytesRead() > f.Bytes/20 {
		t.Fatalf("got %v and %d lines, from %d bytes", err, len(probed), f.BytesRead())
	}
	req.FullScan = true
	if whole, err := Read(t.Context(), f, req); err != nil || fmt.Sprint(whole) != fmt.Sprint(probed) {
		t.Errorf("probing gave %v, and a full scan %v, %v", probed, whole, err)
	}
}

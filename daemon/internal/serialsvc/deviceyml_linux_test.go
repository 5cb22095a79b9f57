package serialsvc

import (
	"errors"
	"fmt"
	"os"
	"testing"

	"github.com/google/go-cmp/cmp"
	"go.yaml.in/yaml/v3"

	"github.com/rigclock/rigclock/daemon/internal/quality"
)

func TestTheShippedDescriptionIsOfThisDevice(t *testing.T) {
	var file struct {
		Device    string
		Protocol  string `yaml:"protocolVersion"`
		Registers map[string]struct {
			Address int
			Type    string
		}
		GroupMasks map[string]struct{ Values map[string]quality.State } `yaml:"groupMasks"`
	}
	text, err := os.ReadFile("../../../configs/device.yml")
	if err := errors.Join(err, yaml.Unmarshal(text, &file)); err != nil {
		t.Fatal(err)
	}
	if file.Device != deviceName || file.Protocol != fmt.Sprintf("%d.%d", protocolMajor, protocolMinor) {
		t.Errorf("device %q, protocol %q", file.Device, file.Protocol)
	}
	described, served := map[int]string{}, map[int]string{}
	for _, r := range file.Registers {
		described[r.Address] = r.Type
	}
	for address, r := range registers {
		if address >= regClockState && r.count > 0 {
			served[address] = r.payloadType.String()
		}
	}
	states := map[string]quality.State{"Unsynchronised": quality.Unsynchronised, "Locked": quality.Locked, "Holdover": quality.Holdover}
	if diff := cmp.Diff(served, described) + cmp.Diff(states, file.GroupMasks["ClockStates"].Values); diff != "" {
		t.Error(diff)
	}
}

package harplog

import (
	"os"
	"regexp"
	"testing"

	"github.com/google/go-cmp/cmp"

	timecode "github.com/rigclock/rigclock/timecode/harp"
)

const boxDevice = `%YAML 1.1
---
device: Box
whoAmI: 0000
registers:
  Pokes: &pokes
    address: 32
    type: U8
    access: Event
    maskType: Ports
  Lights:
    <<: *pokes
    address: 100
  Analog:
    address: 44
    type: S16
    length: 3
    payloadSpec:
      Wheel: {offset: 1}
      "=Force": {offset: 0}
      Gain: {offset: 2, mask: 0x30, maskType: Gains}
bitMasks:
  Ports:
    bits:
      None: 0
      Left: 0x1
      Right: {value: 0x2, description: The other one.}
groupMasks:
  Gains:
    values: {Low: 0, High: 2}
`

func writeDevice(t *testing.T, text string) {
	t.Helper()
	if err := os.WriteFile(deviceFile, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestFolderWithNames(t *testing.T) {
	t.Chdir(t.TempDir())
	writeDevice(t, boxDevice)
	writeLog(t, "Box_100.bin", event(100, 0, uint8(1)))
	writeLog(t, "Box_44.bin", event[int16](44, 0, 7, -5, 0x21), event[int16](44, 1, 7, -5, 0x10))
	writeLog(t, "Box_32.bin", event(32, 0, uint8(2)))
	writeLog(t, "Box_0.bin", event(0, 0, uint16(9)))
	writeLog(t, "Box_50.bin", event(50, 0, uint8(9)))
	table, warnings, complete := dump(t, timecode.Epoch1904, ".")
	want := `file,value_0,value_1,value_2,register,Left,Right,'=Force,Wheel,Gain
Box_0.bin,9,,,WhoAmI,,,,,
Box_32.bin,2,,,Pokes,false,true,,,
Box_44.bin,7,-5,33,Analog,,,7,-5,High
Box_44.bin,7,-5,16,Analog,,,7,-5,1
Box_50.bin,9,,,,,,,,
Box_100.bin,1,,,Lights,true,false,,,
`
	short := regexp.MustCompile(`(?m)^([^,]*)(,[^,]*){8}`).ReplaceAllString(table, "$1")
	if diff := cmp.Diff(want, short); diff != "" || warnings != "" || !complete {
		t.Errorf("%s%s", diff, warnings)
	}
}

func TestAWrongDescriptionCostsOnlyTheNames(t *testing.T) {
	t.Chdir(t.TempDir())
	name := writeLog(t, "Box_32.bin", event(32, 0, uint16(2)))
	for text, want := range map[string]string{
		boxDevice:                    `register 32 holds U16, but device.yml says "U8"`,
		"registers: [":               "device.yml cannot be read, so the registers have no names: yaml",
		"registers: {A: {type: U8}}": `register "A" has no address`,
	} {
		writeDevice(t, text)
		table, warnings, _ := dump(t, timecode.Epoch1904, name)
		expectText(t, warnings, want)
		if !regexp.MustCompile(`,U16,2,*\n`).MatchString(table) {
			t.Error(table)
		}
	}
}

package harplog

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math/bits"
	"os"
	"slices"
	"strconv"

	"go.yaml.in/yaml/v3"

	"github.com/rigclock/rigclock/link/harp"
)

// deviceFile is what Harp's tools call the description that lies beside a device's logs.
const deviceFile = "device.yml"

// coreNames are those of schema/core.yml in harp-tech/protocol, which a device.yml leaves out.
var coreNames = [...]string{"WhoAmI", "HardwareVersionHigh", "HardwareVersionLow", "AssemblyVersion", "CoreVersionHigh", "CoreVersionLow",
	"FirmwareVersionHigh", "FirmwareVersionLow", "TimestampSeconds", "TimestampMicroseconds", "OperationControl", "ResetDevice", "DeviceName",
	"SerialNumber", "ClockConfiguration", "TimestampOffset", "UID", "Tag", "Heartbeat", "Version"}

// device holds a device's registers by address.
type device map[uint8]*register

type register struct {
	name        string
	payloadType string // as the file spells it; "" for any
	fields      []field
}

// field is a named part of a payload.
type field struct {
	name   string
	offset int
	mask   uint64 // 0 for the whole value
	flag   bool
	labels map[uint64]string
}

// schema is the part of schema/registers.json in harp-tech/protocol that gives names.
type schema struct {
	Registers map[string]struct {
		Address     *uint8
		Type        string
		MaskType    string            `yaml:"maskType"`
		PayloadSpec map[string]member `yaml:"payloadSpec"`
	}
	BitMasks   map[string]struct{ Bits map[string]maskValue }   `yaml:"bitMasks"`
	GroupMasks map[string]struct{ Values map[string]maskValue } `yaml:"groupMasks"`
}

type member struct {
	Mask           uint64
	Offset, Length uint8
	MaskType       string `yaml:"maskType"`
	InterfaceType  string `yaml:"interfaceType"`
}

// maskValue is a number, or a number with a description.
type maskValue int64

func (v *maskValue) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind != yaml.MappingNode {
		return node.Decode((*int64)(v))
	}
	return node.Decode(&struct{ Value *int64 }{(*int64)(v)})
}

func readDevice(path string) (device, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var s schema
	if err := yaml.Unmarshal(text, &s); err != nil {
		return nil, err
	}
	if s.Registers == nil {
		return nil, errors.New("it has no registers")
	}
	d := device{}
	for address, name := range coreNames {
		d[uint8(address)] = &register{name: name}
	}
	d[harp.RegHeartbeat].fields = []field{
		{name: "IsActive", mask: harp.HeartbeatActive, flag: true}, {name: "IsSynchronized", mask: harp.HeartbeatSynchronised, flag: true}}
	for _, name := range slices.Sorted(maps.Keys(s.Registers)) {
		r := s.Registers[name]
		if r.Address == nil {
			return nil, fmt.Errorf("register %q has no address", name)
		}
		d[*r.Address] = &register{name: name, payloadType: r.Type, fields: s.fields(name, r.MaskType, r.PayloadSpec)}
	}
	return d, nil
}

// fields gives a register the columns that harp-python gives it.
func (s *schema) fields(register, maskType string, members map[string]member) (fields []field) {
	for name, mask := range s.BitMasks[maskType].Bits {
		if mask != 0 {
			fields = append(fields, field{name: name, mask: uint64(mask), flag: true})
		}
	}
	if labels := s.labels(maskType); labels != nil {
		fields = append(fields, field{name: register, labels: labels})
	}
	for name, m := range members {
		for i := range max(int(m.Length), 1) {
			f := field{name: name, offset: int(m.Offset) + i, mask: m.Mask, flag: m.InterfaceType == "bool", labels: s.labels(m.MaskType)}
			if m.Length > 1 {
				f.name += "_" + strconv.Itoa(i)
			}
			fields = append(fields, f)
		}
	}
	slices.SortFunc(fields, func(a, b field) int {
		return cmp.Or(cmp.Compare(a.offset, b.offset), cmp.Compare(a.mask, b.mask), cmp.Compare(a.name, b.name))
	})
	return fields
}

func (s *schema) labels(maskType string) map[uint64]string {
	values := s.GroupMasks[maskType].Values
	if values == nil {
		return nil
	}
	labels := map[uint64]string{}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		labels[uint64(values[name])] = cell(name)
	}
	return labels
}

// describes reports whether a message has the register's type. If not, the file is another firmware's.
func (r *register) describes(m harp.Message) bool {
	return r.payloadType == "" || m.Len() == 0 || r.payloadType == m.PayloadType.String() || (r.payloadType == "Float" && m.PayloadType.IsFloat())
}

func (f *field) append(b []byte, m harp.Message) []byte {
	if f.offset >= m.Len() {
		return b
	}
	value := m.Uint(f.offset)
	if f.mask != 0 {
		value = value & f.mask >> bits.TrailingZeros64(f.mask)
	}
	switch label, named := f.labels[value]; {
	case f.flag:
		return strconv.AppendBool(b, value != 0)
	case named:
		return append(b, label...)
	case f.mask != 0:
		return strconv.AppendUint(b, value, 10)
	}
	return appendValue(b, m, f.offset)
}

%YAML 1.1
---
# rigclockd as a Harp device. Put a copy beside Bonsai's logs of it, and harp-python
# and "rigclock harp dump" name their registers. If the config sets
# harp_device.who_am_i, set whoAmI to the same.
device: rigclock
whoAmI: 0
protocolVersion: "1.13"
firmwareVersion: "0.1"
hardwareTargets: "0.0"
registers:
  ClockState:
    address: 32
    type: U8
    access: [Read, Event]
    maskType: ClockStates
    description: How far the clock can be trusted. An event is sent when it changes.
  ErrorBound:
    address: 33
    type: U32
    access: Read
    description: The bound on the distance from UTC in microseconds, or 0xFFFFFFFF if it is unknown.
  Stratum:
    address: 34
    type: U8
    access: Read
    description: The stratum that chrony reports, or 0 if it is unknown.
groupMasks:
  ClockStates:
    description: The states of the clock.
    values:
      Unsynchronised: 0
      Locked: 1
      Holdover: 2

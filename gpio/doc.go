// Package gpio puts levels on a board's pins and bytes on its UARTs. It works on Linux only.
//
// [Detect] reads the device tree to learn which board this is, and [Board.Open]
// claims output lines from the kernel. On a Raspberry Pi the lines are then driven
// through the mapped registers, and on any other board through the kernel's GPIO
// character device. [OpenUART] opens a serial port at an exact baud rate, and
// [Board.WatchEdges] has the kernel stamp the edges of an input.
//
// Package vcd, below this one, records to a file instead, on any machine.
package gpio

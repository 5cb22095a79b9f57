// Package emulated holds the tests that run the real rigclockd on QEMU's Raspberry Pi 3
// under Debian's 6.12 kernel. They need the build tag "integration" and .ci/setup.
//
// Each test boots a fresh machine, runs a shell script in it, and judges what reached
// the GPIO and UART registers by QEMU's trace, with decoders that share no code with the daemon.
// The guest kernel's own trace says to the microsecond when each packet reached the UART.
//
// QEMU derives the guest's time from the instructions it has run, and skips idle time.
// So a guest's minute takes seconds, and a busy host makes no edge late.
package emulated

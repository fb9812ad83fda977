//go:build !linux

package main

func heedAddressLimit() {}

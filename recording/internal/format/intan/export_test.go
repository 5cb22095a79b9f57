package intan

var Describe = describe

package web

// NewOn is New on another network.
var NewOn = newOn

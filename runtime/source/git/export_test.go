package git

// NewOn is New on another network.
var NewOn = newOn

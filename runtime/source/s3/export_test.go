package s3

// NewOn is New on another network.
var NewOn = newOn

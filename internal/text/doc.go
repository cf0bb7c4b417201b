// Package text reads what people write and prints what they read: amounts,
// numbers, durations and times, text files however they were saved, and a
// stranger's text made safe to show.
package text

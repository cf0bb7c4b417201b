package text

import "strings"

// longestWord bounds the work spent on a word that is nothing like a name.
const longestWord = 64

// NearestWord returns the candidate closest to word, if one is close enough to be a typing mistake.
func NearestWord(word string, candidates []string) (nearest string, found bool) {
	if len(word) > longestWord {
		return "", false
	}
	word = bareWord(word)
	best := max(1, len(word)/4) + 1
	for _, candidate := range candidates {
		if d := editDistance(word, bareWord(candidate)); d < best {
			best, nearest, found = d, candidate, true
		}
	}
	return nearest, found
}

func bareWord(word string) string {
	return strings.NewReplacer("-", "", "_", "", ".", "", " ", "").Replace(strings.ToLower(word))
}

// editDistance counts insertions, deletions, replacements and swaps of neighbours.
func editDistance(a, b string) int {
	table := make([][]int, len(a)+1)
	for i := range table {
		table[i] = make([]int, len(b)+1)
		for j := range table[i] {
			switch {
			case i == 0 || j == 0:
				table[i][j] = i + j
			case a[i-1] == b[j-1]:
				table[i][j] = table[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				table[i][j] = 1 + min(table[i-1][j], table[i][j-1], table[i-2][j-2])
			default:
				table[i][j] = 1 + min(table[i-1][j], table[i][j-1], table[i-1][j-1])
			}
		}
	}
	return table[len(a)][len(b)]
}

package dev.ballast.core.internal.text;

import java.util.Arrays;

/** Finds likely typos, for "did you mean" hints. */
public final class Spelling {
    private Spelling() {}

    /**
     * True if the text may be a typo of a known word. Two edits are allowed, since swapped letters count as two, or one
     * for every four letters. A word of up to three letters allows only one, since two make another word.
     */
    public static boolean isNear(String text, String known) {
        int length = known.length();
        return distance(text, known) <= Math.max(length > 3 ? 2 : 1, length / 4);
    }

    /** The edit distance, ignoring letter case. */
    public static int distance(String from, String to) {
        int[] row = new int[to.length() + 1];
        Arrays.setAll(row, j -> j);
        for (int i = 1; i <= from.length(); i++) {
            int diagonal = row[0];
            row[0] = i;
            for (int j = 1; j <= to.length(); j++) {
                int replaced = diagonal + (from.regionMatches(true, i - 1, to, j - 1, 1) ? 0 : 1);
                diagonal = row[j];
                row[j] = Math.min(replaced, Math.min(row[j], row[j - 1]) + 1);
            }
        }
        return row[to.length()];
    }
}

package dev.ballast.core.internal.text;

import java.util.Arrays;

/** Finds what somebody meant to write. */
public final class Spelling {
    private Spelling() {}

    /**
     * Whether text may be a slip for a known word: it differs by two edits, as swapped letters do, or by one in every
     * four letters. In a very short word, two edits make another word.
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

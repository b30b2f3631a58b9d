package dev.ballast.grpc.internal.settings;

import dev.ballast.core.internal.text.CallerText;
import dev.ballast.core.internal.text.Spelling;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Collectors;

/** Builds the error message for an unknown key. It suggests a known key only if the spelling is close. */
public final class UnknownKey {
    private UnknownKey() {}

    public static String explain(String key, List<String> known) {
        String option = CallerText.cut(SettingKey.parse(key).option(), SettingKey.MAX_LENGTH);
        return "no such setting; " + hint(option, known);
    }

    private static String hint(String option, List<String> known) {
        if (option.startsWith("methods")) {
            String rest = known.stream()
                    .filter(key -> option.endsWith(SettingKey.normalize(key)))
                    .max(Comparator.comparingInt(String::length))
                    .orElse("<key>");
            return "did you mean methods[package.Service/*]." + rest + "?";
        }
        List<String> near = nearest(option, known);
        if (!near.isEmpty()) {
            return "did you mean " + String.join(" or ", near) + "?";
        }
        List<String> keysOfStage = known.stream()
                .filter(key -> Spelling.isNear(stage(option), stage(SettingKey.normalize(key))) && key.contains("."))
                .toList();
        return keysOfStage.isEmpty()
                ? "a key begins with one of "
                        + known.stream().map(UnknownKey::stage).distinct().collect(Collectors.joining(", "))
                : stage(keysOfStage.get(0)) + " has "
                        + keysOfStage.stream().map(UnknownKey::option).collect(Collectors.joining(", "));
    }

    /** Returns the closest keys, if any is close enough. Several can tie when the stage name was left out. */
    private static List<String> nearest(String given, List<String> known) {
        int minDistance =
                known.stream().mapToInt(key -> distance(given, key)).min().orElse(Integer.MAX_VALUE);
        return known.stream()
                .filter(key -> minDistance < Integer.MAX_VALUE && distance(given, key) == minDistance)
                .toList();
    }

    /**
     * Returns the edit distance, or {@code Integer.MAX_VALUE} if the keys are not close. Stage and option are compared
     * separately, because a long stage name would otherwise make all of its options look close.
     */
    private static int distance(String given, String key) {
        String plain = SettingKey.normalize(key);
        if (given.replace(".", "").equals(plain.replace(".", ""))) {
            return 0;
        }
        boolean stageIsNear = !given.contains(".") || Spelling.isNear(stage(given), stage(plain));
        if (!stageIsNear || !Spelling.isNear(option(given), option(plain))) {
            return Integer.MAX_VALUE;
        }
        return Spelling.distance(given, given.contains(".") ? plain : option(plain));
    }

    private static String stage(String key) {
        return key.split("\\.", 2)[0];
    }

    private static String option(String key) {
        return key.substring(key.indexOf('.') + 1);
    }
}

package dev.ballast.grpc.internal.settings;

import dev.ballast.core.internal.text.CallerText;
import dev.ballast.core.internal.text.Spelling;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Collectors;

/** Says what somebody may have meant by a key that does not exist. It guesses only where a key is near. */
public final class UnknownKey {
    private UnknownKey() {}

    public static String explain(String key, List<String> known) {
        String option = CallerText.cut(SettingKey.parse(key).option(), SettingKey.MAX_LENGTH);
        return "no such setting; " + hint(option, known);
    }

    private static String hint(String option, List<String> known) {
        if (option.startsWith("methods")) {
            String rest = known.stream()
                    .filter(key -> option.endsWith(SettingKey.plain(key)))
                    .max(Comparator.comparingInt(String::length))
                    .orElse("<key>");
            return "did you mean methods[package.Service/*]." + rest + "?";
        }
        List<String> near = nearest(option, known);
        if (!near.isEmpty()) {
            return "did you mean " + String.join(" or ", near) + "?";
        }
        List<String> ofStage = known.stream()
                .filter(key -> Spelling.isNear(stage(option), stage(SettingKey.plain(key))) && key.contains("."))
                .toList();
        return ofStage.isEmpty()
                ? "a key begins with one of "
                        + known.stream().map(UnknownKey::stage).distinct().collect(Collectors.joining(", "))
                : stage(ofStage.get(0)) + " has "
                        + ofStage.stream().map(UnknownKey::option).collect(Collectors.joining(", "));
    }

    /** The keys that are near and nearest. There can be several where the stage was left out. */
    private static List<String> nearest(String given, List<String> known) {
        int least = known.stream().mapToInt(key -> distance(given, key)).min().orElse(Integer.MAX_VALUE);
        return known.stream()
                .filter(key -> least < Integer.MAX_VALUE && distance(given, key) == least)
                .toList();
    }

    /** Stage and option are judged apart, or a long stage's name would make any of its options near. */
    private static int distance(String given, String key) {
        String plain = SettingKey.plain(key);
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

package dev.ballast.spring;

import dev.ballast.grpc.internal.settings.SettingKey;
import dev.ballast.spring.internal.BallastProperties;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.function.IntPredicate;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Reads the names of environment variables, in which an underscore stands for a dot and for a dash alike. */
final class Variables {
    /** What Kubernetes makes for each service in the namespace, such as {@code BALLAST_SERVER_PORT_9090_TCP_ADDR}. */
    private static final Pattern OF_KUBERNETES =
            Pattern.compile(".*_(service_host|service_port(_.+)?|port(_\\d+_(tcp|udp|sctp)(_(addr|port|proto))?)?)");

    /** Each key, and each stage's name alone, by its letters. */
    private static final Map<String, String> KEYS = BallastProperties.KEYS.stream()
            .flatMap(key -> Stream.of(key, key.replaceFirst("\\.enabled$", "")))
            .distinct()
            .collect(Collectors.toMap(key -> letters(List.of(key)), key -> key));

    private Variables() {}

    static boolean isOfKubernetes(List<String> words) {
        return OF_KUBERNETES
                .matcher(String.join("_", words).toLowerCase(Locale.ROOT))
                .matches();
    }

    /** The key that these words spell. For an unknown one, the best guess, from which to suggest a known one. */
    static String key(List<String> words) {
        String known = KEYS.get(letters(words));
        if (known != null) {
            return known;
        }
        int dot = Math.max(stageLength(words), 1);
        return String.join("-", words.subList(0, dot))
                + (dot < words.size() ? "." + String.join("-", words.subList(dot, words.size())) : "");
    }

    /**
     * How many of the words after {@code BALLAST_CHANNELS_} name the channel: so many that the rest is a key. Where that
     * leaves a choice, as in {@code PAYMENT_RETRY_ENABLED}, a declared channel wins, and else the shorter name.
     */
    static int channelLength(List<String> words, Set<String> declared) {
        IntPredicate isDeclared = length -> declared.contains(letters(words.subList(0, length)));
        // Beside a declared STOCK, STOCK_BREAKER_ENABLED is more likely a slip than a channel that nothing declares.
        IntPredicate isSlip = length -> length == words.size() - 1
                && !isDeclared.test(length)
                && IntStream.range(1, length).anyMatch(isDeclared);
        IntPredicate leavesKey =
                length -> KEYS.containsKey(letters(words.subList(length, words.size()))) && !isSlip.test(length);
        Comparator<Integer> best = Comparator.<Integer, Boolean>comparing(length -> !leavesKey.test(length))
                .thenComparing(length -> !isDeclared.test(length))
                .thenComparing(length -> stageLength(words.subList(length, words.size())) == 0)
                .thenComparing(length -> length);
        return IntStream.range(1, words.size()).boxed().min(best).orElse(words.size());
    }

    /** How many of the first words name a stage; zero if they do not. */
    private static int stageLength(List<String> words) {
        return IntStream.rangeClosed(1, words.size())
                .filter(length -> KEYS.containsKey(letters(words.subList(0, length)) + "enabled"))
                .findFirst()
                .orElse(0);
    }

    static String letters(List<String> words) {
        return SettingKey.plain(String.join("", words)).replace(".", "");
    }
}

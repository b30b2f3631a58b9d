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

/** Parses the names of environment variables, in which an underscore may stand for a dot or for a dash. */
final class EnvVarNames {
    /** The variables that Kubernetes sets for each service, such as {@code BALLAST_SERVER_PORT_9090_TCP_ADDR}. */
    private static final Pattern FROM_KUBERNETES =
            Pattern.compile(".*_(service_host|service_port(_.+)?|port(_\\d+_(tcp|udp|sctp)(_(addr|port|proto))?)?)");

    /** Every setting key and every stage name, by its normalized form. */
    private static final Map<String, String> KEYS = BallastProperties.KEYS.stream()
            .flatMap(key -> Stream.of(key, key.replaceFirst("\\.enabled$", "")))
            .distinct()
            .collect(Collectors.toMap(key -> normalize(List.of(key)), key -> key));

    private EnvVarNames() {}

    static boolean isFromKubernetes(List<String> words) {
        return FROM_KUBERNETES
                .matcher(String.join("_", words).toLowerCase(Locale.ROOT))
                .matches();
    }

    /** Returns the key that these words spell. For an unknown key, returns a guess to use in the error message. */
    static String key(List<String> words) {
        String known = KEYS.get(normalize(words));
        if (known != null) {
            return known;
        }
        int dot = Math.max(stageWordCount(words), 1);
        return String.join("-", words.subList(0, dot))
                + (dot < words.size() ? "." + String.join("-", words.subList(dot, words.size())) : "");
    }

    /**
     * Returns how many words after {@code BALLAST_CHANNELS_} name the channel, such that the rest is a key. If that is
     * ambiguous, as in {@code PAYMENT_RETRY_ENABLED}, a declared channel wins, and then the shorter name.
     */
    static int channelWordCount(List<String> words, Set<String> declared) {
        IntPredicate isDeclared = length -> declared.contains(normalize(words.subList(0, length)));
        // If STOCK is declared, STOCK_BREAKER_ENABLED is more likely a typo than an undeclared channel.
        IntPredicate isTypo = length -> length == words.size() - 1
                && !isDeclared.test(length)
                && IntStream.range(1, length).anyMatch(isDeclared);
        IntPredicate leavesKey =
                length -> KEYS.containsKey(normalize(words.subList(length, words.size()))) && !isTypo.test(length);
        Comparator<Integer> best = Comparator.<Integer, Boolean>comparing(length -> !leavesKey.test(length))
                .thenComparing(length -> !isDeclared.test(length))
                .thenComparing(length -> stageWordCount(words.subList(length, words.size())) == 0)
                .thenComparing(length -> length);
        return IntStream.range(1, words.size()).boxed().min(best).orElse(words.size());
    }

    /** Returns how many leading words name a stage, or zero if they name none. */
    private static int stageWordCount(List<String> words) {
        return IntStream.rangeClosed(1, words.size())
                .filter(length -> KEYS.containsKey(normalize(words.subList(0, length)) + "enabled"))
                .findFirst()
                .orElse(0);
    }

    static String normalize(List<String> words) {
        return SettingKey.normalize(String.join("", words)).replace(".", "");
    }
}

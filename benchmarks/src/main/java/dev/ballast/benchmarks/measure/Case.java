package dev.ballast.benchmarks.measure;

import static com.google.common.base.Preconditions.checkState;

import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.openjdk.jmh.runner.BenchmarkList;
import org.openjdk.jmh.runner.format.OutputFormatFactory;
import org.openjdk.jmh.runner.options.VerboseMode;

/** One variant of one benchmark method. {@code type} is the name of its class without {@code Benchmark}. */
record Case(String type, String method, String variant) {
    private static final Pattern NAME = Pattern.compile(".*\\.(\\w+)Benchmark\\.(\\w+)");

    /** Every case that JMH knows, in the order of the report. */
    static List<Case> all() {
        return BenchmarkList.defaultList()
                .getAll(OutputFormatFactory.createFormatInstance(System.out, VerboseMode.SILENT), List.of())
                .stream()
                .flatMap(entry -> {
                    Matcher name = NAME.matcher(entry.getUsername());
                    checkState(name.matches(), "%s is not in a class named ...Benchmark", entry.getUsername());
                    return Stream.of(Objects.requireNonNull(
                                    entry.getParams().get().get("variant")))
                            .map(variant -> new Case(name.group(1), name.group(2), variant));
                })
                .sorted(Comparator.comparing(Case::group).thenComparing(Case::method))
                .toList();
    }

    Group group() {
        return Group.valueOf(type.toUpperCase(Locale.ROOT));
    }

    /** What filters and targets name, such as {@code Core.oneThread:BALLAST}. */
    String id() {
        return type + "." + method + ":" + variant;
    }

    /** The expression by which JMH selects this case's method. */
    String include() {
        return "\\." + type + "Benchmark\\." + method + "$";
    }

    String variantLabel() {
        return variant.replace('_', ' ').toLowerCase(Locale.ROOT);
    }

    String methodLabel() {
        return method.replaceAll("(?=[A-Z])", " ").toLowerCase(Locale.ROOT);
    }
}

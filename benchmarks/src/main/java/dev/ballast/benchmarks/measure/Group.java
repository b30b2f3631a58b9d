package dev.ballast.benchmarks.measure;

/** A benchmark class, as the report shows it. */
enum Group {
    CORE("Four policies in core", true),
    POLICY("Each policy in core", false),
    STAGE("Each stage on a server", false),
    SERVER("The default chain on a server", true),
    RULES("A message with three rules", true),
    CLIENT("The default chain on a client", false),
    FILTER("The method filter", false),
    REFUSAL("Refusals", false),
    JSON("JSON", false),
    STREAM("A stream's message", false),
    CACHE("A cache hit", false),
    COLD("The first call with rules", false),
    START("Start-up with no rules", false);

    final String title;
    final boolean charted;

    Group(String title, boolean charted) {
        this.title = title;
        this.charted = charted;
    }

    boolean isSingleShot() {
        return this == COLD || this == START;
    }
}

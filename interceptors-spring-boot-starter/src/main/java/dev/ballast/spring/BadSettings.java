package dev.ballast.spring;

import dev.ballast.grpc.internal.settings.SettingReader;
import java.util.Collection;
import org.springframework.boot.diagnostics.AbstractFailureAnalyzer;
import org.springframework.boot.diagnostics.FailureAnalysis;

/** Lists all invalid settings under {@code ballast.*}, one on each line. */
final class BadSettings extends IllegalArgumentException {
    private static final long serialVersionUID = 1;

    BadSettings(Collection<String> errors) {
        super("Ballast's settings are wrong:" + SettingReader.ERROR_PREFIX
                + String.join(SettingReader.ERROR_PREFIX, errors));
    }

    /** Makes Spring Boot print the list instead of a stack trace when startup fails. */
    static final class Analyzer extends AbstractFailureAnalyzer<BadSettings> {
        @Override
        protected FailureAnalysis analyze(Throwable failure, BadSettings cause) {
            return new FailureAnalysis(cause.getMessage(), "Correct these settings.", cause);
        }
    }
}

package dev.ballast.spring;

import dev.ballast.grpc.internal.settings.SettingReader;
import java.util.Collection;
import org.springframework.boot.diagnostics.AbstractFailureAnalyzer;
import org.springframework.boot.diagnostics.FailureAnalysis;

/** All mistakes under {@code ballast.*}, a line each. */
final class BadSettings extends IllegalArgumentException {
    private static final long serialVersionUID = 1;

    BadSettings(Collection<String> mistakes) {
        super("Ballast's settings are wrong:" + SettingReader.BULLET + String.join(SettingReader.BULLET, mistakes));
    }

    /** Lets a failed start show them in place of a stack trace. */
    static final class Analyzer extends AbstractFailureAnalyzer<BadSettings> {
        @Override
        protected FailureAnalysis analyze(Throwable failure, BadSettings cause) {
            return new FailureAnalysis(cause.getMessage(), "Correct these settings.", cause);
        }
    }
}

package dev.ballast.grpc.options;

import dev.ballast.core.internal.option.OptionsText;
import dev.ballast.core.internal.option.Require;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.slf4j.event.Level;

/** What is logged of each call. Immutable. */
public final class LoggerOptions {
    private final Level level;
    private final boolean skipHealthCheck;
    private final Logger logger;
    private final boolean payloads;

    private LoggerOptions(Builder builder) {
        level = builder.level;
        skipHealthCheck = builder.skipHealthCheck;
        logger = builder.logger;
        payloads = builder.payloads;
    }

    /** {@return a builder with the defaults} */
    public static Builder builder() {
        return new Builder();
    }

    /** {@return a builder with these values} */
    public Builder toBuilder() {
        return new Builder(this);
    }

    /** {@return the level of the log lines} */
    public Level level() {
        return level;
    }

    /** {@return whether health checks are left out of the log} */
    public boolean skipHealthCheck() {
        return skipHealthCheck;
    }

    /** {@return the logger to write to} */
    public Logger logger() {
        return logger;
    }

    /** {@return whether headers and messages are logged} */
    public boolean payloads() {
        return payloads;
    }

    @Override
    public String toString() {
        return new OptionsText("logger")
                .with("level", level)
                .with("skipHealthCheck", skipHealthCheck)
                .with("logger", logger.getName())
                .with("payloads", payloads)
                .toString();
    }

    /** Sets the options of the logger stage. */
    public static final class Builder {
        private Level level = Level.DEBUG;
        private boolean skipHealthCheck = true;
        private Logger logger = LoggerFactory.getLogger("dev.ballast.calls");
        private boolean payloads;

        private Builder() {}

        private Builder(LoggerOptions from) {
            level = from.level;
            skipHealthCheck = from.skipHealthCheck;
            logger = from.logger;
            payloads = from.payloads;
        }

        /**
         * Sets the level of the log lines. Default: DEBUG.
         *
         * @param level any slf4j level
         * @return this builder
         */
        public Builder level(Level level) {
            this.level = Require.present("logger.level", level);
            return this;
        }

        /**
         * Leaves {@code grpc.health.*} out of the log. Default: true.
         *
         * @param skipHealthCheck false to log health checks too
         * @return this builder
         */
        public Builder skipHealthCheck(boolean skipHealthCheck) {
            this.skipHealthCheck = skipHealthCheck;
            return this;
        }

        /**
         * Sets the logger to write to. Default: the logger {@code dev.ballast.calls}.
         *
         * @param logger any slf4j logger
         * @return this builder
         */
        public Builder logger(Logger logger) {
            this.logger = Require.present("logger.logger", logger);
            return this;
        }

        /**
         * Logs headers and each message too, with credentials and {@code debug_redact} fields masked. Default: false.
         *
         * @param payloads true to log them
         * @return this builder
         */
        public Builder payloads(boolean payloads) {
            this.payloads = payloads;
            return this;
        }

        /** {@return the options} */
        public LoggerOptions build() {
            return new LoggerOptions(this);
        }
    }
}

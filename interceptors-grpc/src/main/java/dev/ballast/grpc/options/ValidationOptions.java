package dev.ballast.grpc.options;

import build.buf.protovalidate.Validator;
import dev.ballast.core.ObservedOptions;
import dev.ballast.core.internal.option.OptionsText;
import dev.ballast.core.internal.option.Require;
import org.jspecify.annotations.Nullable;

/** How messages are checked against their protovalidate rules. Immutable. */
public final class ValidationOptions extends ObservedOptions {
    private final boolean failFast;
    private final boolean validateResponses;
    private final @Nullable Validator validator;

    private ValidationOptions(Builder builder) {
        super(builder);
        failFast = builder.failFast;
        validateResponses = builder.validateResponses;
        validator = builder.validator;
    }

    /** {@return a builder with the defaults} */
    public static Builder builder() {
        return new Builder();
    }

    /** {@return a builder with these values} */
    public Builder toBuilder() {
        return new Builder(this);
    }

    /** {@return whether checking stops at the first violation} */
    public boolean failFast() {
        return failFast;
    }

    /** {@return whether responses are checked too} */
    public boolean validateResponses() {
        return validateResponses;
    }

    /** {@return the user's validator, if any} */
    public @Nullable Validator validator() {
        return validator;
    }

    @Override
    public String toString() {
        return new OptionsText("validation")
                .with("failFast", failFast)
                .with("validateResponses", validateResponses)
                .flag("validator", validator)
                .toString();
    }

    /** Sets the options of the validation stage. */
    public static final class Builder extends ObservedOptions.Builder<Builder> {
        private boolean failFast;
        private boolean validateResponses;
        private @Nullable Validator validator;

        private Builder() {
            super(null);
        }

        private Builder(ValidationOptions from) {
            super(from);
            failFast = from.failFast;
            validateResponses = from.validateResponses;
            validator = from.validator;
        }

        /**
         * Stops at a message's first violation. Default: false.
         *
         * @param failFast true to report one violation only
         * @return this builder
         */
        public Builder failFast(boolean failFast) {
            this.failFast = failFast;
            return this;
        }

        /**
         * Checks responses too. An invalid one fails the call with INTERNAL. Default: false.
         *
         * @param validateResponses true to check them
         * @return this builder
         */
        public Builder validateResponses(boolean validateResponses) {
            this.validateResponses = validateResponses;
            return this;
        }

        /**
         * Uses this validator, whose own configuration then replaces {@code failFast}. Default: a shared one.
         *
         * @param validator is used by many threads at once
         * @return this builder
         */
        public Builder validator(Validator validator) {
            this.validator = Require.present("validation.validator", validator);
            return this;
        }

        /** {@return the options} */
        public ValidationOptions build() {
            return new ValidationOptions(this);
        }
    }
}

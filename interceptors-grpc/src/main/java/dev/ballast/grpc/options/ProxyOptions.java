package dev.ballast.grpc.options;

import com.google.protobuf.Descriptors;
import dev.ballast.core.internal.option.OptionsText;
import dev.ballast.core.internal.option.Require;
import dev.ballast.grpc.internal.descriptor.DynamicService;
import io.grpc.ServiceDescriptor;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Which service a proxy calls, and with which headers. Immutable. */
public final class ProxyOptions {
    private final @Nullable ServiceDescriptor upstream;
    private final @Nullable Predicate<String> forwardHeaders;

    private ProxyOptions(Builder builder) {
        upstream = builder.upstream;
        forwardHeaders = builder.forwardHeaders;
    }

    /** {@return a builder with the defaults} */
    public static Builder builder() {
        return new Builder();
    }

    /** {@return the service that is called, or null for the one that is served} */
    public @Nullable ServiceDescriptor upstream() {
        return upstream;
    }

    /** {@return the filter for request header names, or null to forward all but the transport's headers} */
    public @Nullable Predicate<String> forwardHeaders() {
        return forwardHeaders;
    }

    @Override
    public String toString() {
        return new OptionsText("proxy")
                .with("upstream", upstream == null ? null : upstream.getName())
                .flag("forwardHeaders", forwardHeaders)
                .toString();
    }

    /** Sets the options of a proxy. */
    public static final class Builder {
        private @Nullable ServiceDescriptor upstream;
        private @Nullable Predicate<String> forwardHeaders;

        private Builder() {}

        /**
         * Calls a service with a different name. Default: the service that is served.
         *
         * @param service has each served method, with the same call kind and the same fields in its messages
         * @return this builder
         */
        public Builder upstream(ServiceDescriptor service) {
            this.upstream = Require.present("proxy.upstream", service);
            return this;
        }

        /**
         * Calls a service with a different name, which needs no generated classes.
         *
         * @param service has each served method, with the same call kind and the same fields in its messages
         * @return this builder
         */
        public Builder upstream(Descriptors.ServiceDescriptor service) {
            return upstream(DynamicService.describe(Require.present("proxy.upstream", service)));
        }

        /**
         * Selects the request headers to forward. Default: all but the transport's own, which are never forwarded.
         *
         * @param forwardHeaders is given a header's name in lower case, and returns true to pass it on
         * @return this builder
         */
        public Builder forwardHeaders(Predicate<String> forwardHeaders) {
            this.forwardHeaders = Require.present("proxy.forwardHeaders", forwardHeaders);
            return this;
        }

        /** {@return the options} */
        public ProxyOptions build() {
            return new ProxyOptions(this);
        }
    }
}

package dev.ballast.grpc.options;

import com.google.protobuf.ExtensionRegistry;
import com.google.protobuf.util.JsonFormat;
import dev.ballast.core.internal.option.OptionsText;
import dev.ballast.core.internal.option.Require;

/** How messages are read from and written as JSON. Immutable. */
public final class SerializerOptions {
    private final boolean skipGrpcServices;
    private final boolean alwaysEmitImplicit;
    private final boolean ignoreUnknownFields;
    private final JsonFormat.TypeRegistry typeRegistry;
    private final ExtensionRegistry extensionRegistry;

    private SerializerOptions(Builder builder) {
        skipGrpcServices = builder.skipGrpcServices;
        alwaysEmitImplicit = builder.alwaysEmitImplicit;
        ignoreUnknownFields = builder.ignoreUnknownFields;
        typeRegistry = builder.typeRegistry;
        extensionRegistry = builder.extensionRegistry;
    }

    /** {@return a builder with the defaults} */
    public static Builder builder() {
        return new Builder();
    }

    /** {@return a builder with these values} */
    public Builder toBuilder() {
        return new Builder(this);
    }

    /** {@return whether a client uses binary protobuf} */
    public boolean skipGrpcServices() {
        return skipGrpcServices;
    }

    /** {@return whether fields without presence are written at their default value} */
    public boolean alwaysEmitImplicit() {
        return alwaysEmitImplicit;
    }

    /** {@return whether unknown JSON fields are ignored} */
    public boolean ignoreUnknownFields() {
        return ignoreUnknownFields;
    }

    /** {@return the types that an {@code Any} may hold} */
    public JsonFormat.TypeRegistry typeRegistry() {
        return typeRegistry;
    }

    /** {@return the extensions that are known besides those of the service's and the messages' files} */
    public ExtensionRegistry extensionRegistry() {
        return extensionRegistry;
    }

    @Override
    public String toString() {
        return new OptionsText("serializer")
                .with("skipGrpcServices", skipGrpcServices)
                .with("alwaysEmitImplicit", alwaysEmitImplicit)
                .with("ignoreUnknownFields", ignoreUnknownFields)
                .toString();
    }

    /** Sets the options of the serializer stage. */
    public static final class Builder {
        private boolean skipGrpcServices = true;
        private boolean alwaysEmitImplicit = true;
        private boolean ignoreUnknownFields = true;
        private JsonFormat.TypeRegistry typeRegistry = JsonFormat.TypeRegistry.getEmptyTypeRegistry();
        private ExtensionRegistry extensionRegistry = ExtensionRegistry.getEmptyRegistry();

        private Builder() {}

        private Builder(SerializerOptions from) {
            skipGrpcServices = from.skipGrpcServices;
            alwaysEmitImplicit = from.alwaysEmitImplicit;
            ignoreUnknownFields = from.ignoreUnknownFields;
            typeRegistry = from.typeRegistry;
            extensionRegistry = from.extensionRegistry;
        }

        /**
         * Keeps a client on binary protobuf. A server answers a JSON request in JSON regardless of this option.
         * Default: true.
         *
         * @param skipGrpcServices false to make a client send JSON
         * @return this builder
         */
        public Builder skipGrpcServices(boolean skipGrpcServices) {
            this.skipGrpcServices = skipGrpcServices;
            return this;
        }

        /**
         * Writes fields without presence even at their default value. Default: true.
         *
         * @param alwaysEmitImplicit false to leave them out
         * @return this builder
         */
        public Builder alwaysEmitImplicit(boolean alwaysEmitImplicit) {
            this.alwaysEmitImplicit = alwaysEmitImplicit;
            return this;
        }

        /**
         * Ignores JSON fields that the message type does not have. Default: true.
         *
         * @param ignoreUnknownFields false to refuse them
         * @return this builder
         */
        public Builder ignoreUnknownFields(boolean ignoreUnknownFields) {
            this.ignoreUnknownFields = ignoreUnknownFields;
            return this;
        }

        /**
         * Sets the types that an {@code Any} may hold. Default: an empty registry.
         *
         * @param typeRegistry the types
         * @return this builder
         */
        public Builder typeRegistry(JsonFormat.TypeRegistry typeRegistry) {
            this.typeRegistry = Require.present("serializer.typeRegistry", typeRegistry);
            return this;
        }

        /**
         * Sets extensions beyond those that the service's file, the messages' files and their imports declare. Default:
         * an empty registry.
         *
         * @param extensionRegistry the extensions; do not change it afterwards
         * @return this builder
         */
        public Builder extensionRegistry(ExtensionRegistry extensionRegistry) {
            this.extensionRegistry = Require.present("serializer.extensionRegistry", extensionRegistry);
            return this;
        }

        /** {@return the options} */
        public SerializerOptions build() {
            return new SerializerOptions(this);
        }
    }
}

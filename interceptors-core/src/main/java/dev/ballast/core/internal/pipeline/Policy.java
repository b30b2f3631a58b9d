package dev.ballast.core.internal.pipeline;

import java.util.List;

/** A stage's options and the state that its calls share. It makes the {@link Stage} for each method. */
public interface Policy {
    /** Adds this policy's stages to a method's plan, if it applies to the method. Cheap, and may be repeated. */
    void install(Plan plan);

    /** Called once, when this policy is put into use. It applies its options to any state that it has inherited. */
    default void activate() {}

    /** The names of the stages that are enabled for a method, outermost first. */
    List<String> stages(String fullMethodName);
}
